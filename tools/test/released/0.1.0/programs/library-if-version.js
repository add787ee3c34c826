import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

async function increment(cache, key) {
  for (;;) {
    const { value = 0, version = 0 } = (await cache.getEntry(key)) ?? {};
    try {
      return await cache.set(key, value + 1, { ifVersion: version });
    } catch (error) {
      if (error.code !== 'CONFLICT') throw error;
    }
  }
}

const tree = await startTree(parseConfig({}), { plugins: [memory()] });
const clients = [await tree.connect(), await tree.connect(), await tree.connect()];
await Promise.all(clients.map((cache) => increment(cache, 'visits')));
console.log(await clients[0].get('visits', { critical: true })); // 3
await tree.close();
