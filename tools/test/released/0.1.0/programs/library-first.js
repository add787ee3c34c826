import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({ transport: 'memory' }), { plugins: [memory()] });
const cache = await tree.connect();

await cache.set('user:7', { name: 'guest', seen: new Date() }, { ttl: '1h' });
console.log(await cache.get('user:7'));

await tree.close();
