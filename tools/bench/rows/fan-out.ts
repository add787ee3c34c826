import { parseConfig, startTree, type Cache } from '@cachetree/core';
import { nodesAt } from '@cachetree/core/internal';
import { memory, virtualClock } from '@cachetree/transport-memory';
import type { Bench } from '../bench.ts';
import { compact } from '../statistics.ts';

const SHAPES = [
  { l1: 2, l2PerL1: 2 },
  { l1: 4, l2PerL1: 4 },
  { l1: 10, l2PerL1: 10 },
  { l1: 25, l2PerL1: 40 },
];
const WRITES = 20;
const IDLE_SECONDS = 2;
const SETTLE_MS = 10;

interface Traffic {
  all: number;
  atDatabase: number;
  databaseReads: number;
}

/** Counts messages as the tree grows, with the real roles in virtual time. */
export async function fanOut(bench: Bench): Promise<void> {
  const rows: string[][] = [];
  for (const shape of SHAPES) rows.push(await countMessages(shape));
  const head = ['L2s', 'L1s', 'Plain write', 'Critical write', 'Idle second', 'Database reads'];
  bench.table('Messages in the whole tree, and in brackets those of the database', head, rows);
}

function countMessages(shape: (typeof SHAPES)[number]): Promise<string[]> {
  const clock = virtualClock();
  const config = parseConfig({ shape });
  return clock.run(async () => {
    const tree = await startTree(config, { plugins: [memory({ clock, seed: 1 })] });
    const count = async (heartbeats: boolean, work: () => Promise<unknown>): Promise<Traffic> => {
      const traffic = { all: 0, atDatabase: 0, databaseReads: 0 };
      const counting = tree.events$.subscribe((event) => {
        if (event.type !== 'send') return;
        const { type } = event.message;
        if (heartbeats !== (type === 'renew' || type === 'grant')) return;
        traffic.all++;
        if (event.node === 'db' || event.peer === 'db') traffic.atDatabase++;
        if (event.peer === 'db' && type === 'read') traffic.databaseReads++;
      });
      await work();
      counting.unsubscribe();
      return traffic;
    };
    const write = async (client: Cache | undefined, critical: boolean): Promise<void> => {
      for (let value = 0; value < WRITES; value++) await client?.set('key', value, { critical });
      await clock.sleep(SETTLE_MS);
    };

    const idle = await count(true, () => clock.sleep(IDLE_SECONDS * 1000));
    const l2s = nodesAt(config, 'l2');
    const clients = await Promise.all(l2s.map((via) => tree.connect({ via })));
    const cold = await count(false, () => Promise.all(clients.map((client) => client.get('key'))));
    const plain = await count(false, () => write(clients[0], false));
    const critical = await count(false, () => write(clients[0], true));
    await tree.close();

    const each = ({ all, atDatabase }: Traffic, times: number): string =>
      `${compact(all / times)} (${compact(atDatabase / times)})`;
    const counts = [each(plain, WRITES), each(critical, WRITES), each(idle, IDLE_SECONDS)];
    return [String(l2s.length), String(shape.l1), ...counts, String(cold.databaseReads)];
  });
}
