import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({ transport: 'memory' }), { plugins: [memory()] });
const shop = await tree.connect({ via: 'l1-1', embed: true }); // with an L2 of its own
const admin = await tree.connect({ via: 'l2-2-1' });

console.log(await shop.getOrSet('price', () => 10, { ttl: '1 min' })); // 10, loaded and stored

// Once this resolves, no cache anywhere can serve the old price.
await admin.set('price', 12, { critical: true });
console.log(await shop.get('price')); // 12, from the shop's own memory

await tree.close();
