import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({ lease: '500ms' }), { plugins: [memory()] });
const a = await tree.connect({ via: 'l1-1', embed: true });
const b = await tree.connect({ via: 'l1-2', embed: true });

await a.set('cart', ['tea']);
const token = a.token(); // a short string, fit for a cookie or a header
console.log(await b.get('cart', { after: token })); // [ 'tea' ]

await a.set('price', 4, { critical: true });
console.log(await b.get('price')); // 4

tree.crash('l2-2-2');
const hasty = a.set('price', 5, { critical: true, onSilence: 'abort' });
console.log(await hasty.catch((error) => error.code)); // ABORTED

await tree.close();
