import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({ transport: 'memory' }), { plugins: [memory()] });
const cache = await tree.connect({ embed: true });

await cache.set('price', 42, { critical: true });
console.log(await cache.get('price')); // 42

await cache.close();
await tree.close();
