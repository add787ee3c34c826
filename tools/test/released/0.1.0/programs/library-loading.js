import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({}), { plugins: [memory()] });
const cache = await tree.connect({ embed: true });

let loads = 0;
const render = async (key) => `${key}, load ${++loads}`;
const read = () => cache.getOrSet('report', render, { ttl: '10 min' });
console.log(await Promise.all([read(), read()])); // both are load 1

await cache.delete('report'); // after changing what it is made from
console.log(await read()); // report, load 2

await tree.close();
