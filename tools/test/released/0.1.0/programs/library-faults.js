import { parseConfig, startTree } from '@cachetree/core';
import { memory, virtualClock } from '@cachetree/transport-memory';

const clock = virtualClock();
await clock.run(async () => {
  const tree = await startTree(parseConfig({ lease: '10s' }), {
    plugins: [memory({ seed: 7, clock })],
  });
  const cache = await tree.connect({ via: 'l2-1-1' });

  tree.faults.crashAt({ node: 'l1-2', message: 'fence' });
  await cache.set('price', 4, { critical: true });
  console.log(`committed after ${Math.round(clock.now() / 1000)} s`); // 10 s: one lease term

  await clock.sleep(60_000);
  await tree.close();
});
