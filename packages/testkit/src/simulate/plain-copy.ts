import { nodesAt } from '@cachetree/core/internal';
import type { Clients } from './clients.ts';
import type { Problem } from './problem.ts';
import type { Surroundings } from './surroundings.ts';

const KEY = 'copied';

/**
 * A copy that is put back with no `restore` gives versions a second time, which no history can be
 * judged across. So this comes after the history's end, and checks all that is promised: caches flush.
 */
export async function checkFlush(clients: Clients, surroundings: Surroundings): Promise<Problem[]> {
  const { stage } = clients;
  const { tree, clock, config } = stage;
  const copiedAt = clock.now();
  await stage.sleep(1);
  const writer = await tree.connect({ via: 'db' });
  // In a store that is full, an absence is all that there is to lose.
  await writer.set(KEY, 'lost', { ttl: 1000 * config.lease }).catch(() => undefined);
  await stage.settle();
  await Promise.all(clients.seated.map(({ cache }) => cache.get(KEY)));

  // Half of the caches come back only once the copy has passed the position that they have.
  const candidates = nodesAt(config, 'db');
  const caches = [...tree.statuses().keys()].filter((id) => !candidates.includes(id));
  for (const id of caches.filter((_, index) => index % 2 === 0)) tree.faults.pause(id);
  const { reached } = await surroundings.copies.putBack('plain', clock.now() - copiedAt);
  surroundings.store.dispossess();
  surroundings.counter.count('plainCopy');
  while ((await writer.delete('other')).version <= reached);
  await stage.heal();

  if (!(await stage.settle())) {
    return [{ check: 'settle', message: 'the tree did not settle on a plain copy of its store' }];
  }
  return Object.entries(await tree.snapshot())
    .filter(([, { items }]) => items.some(({ key, value }) => key === KEY && value !== undefined))
    .map(([id]) => ({ check: 'flush', message: `${id} kept a value that the store's copy lacks` }));
}
