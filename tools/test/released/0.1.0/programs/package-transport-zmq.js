import { connect, loadConfig } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';

const config = await loadConfig('cachetree.yaml'); // with `transport: zmq`
const cache = await connect(config, { plugins: [zmq()], embed: true });
console.log(await cache.get('price'));
await cache.close();
