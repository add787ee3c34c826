import { connect, loadConfig } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';

const cache = await connect(await loadConfig('cachetree.yaml'), { plugins: [zmq()], embed: true });
process.once('SIGTERM', () => cache.close());
