import { join } from 'node:path';
import type { Bench } from '../bench.ts';
import { scratchFolder, startServedTree } from '../servers.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

export async function durableWrites(bench: Bench): Promise<void> {
  const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable: true });
  const mix = { keys: KEYS, inFlight: 1024, writeShare: 1, sampleEvery: 17 };
  const bare = { kind: 'bare-sqlite', file: join(scratchFolder(), 'bare.db') } as const;
  const [ours, sqlite, redis] = await bench.race('Durable writes, 1,024 in flight', [
    await enter(
      'cachetree, embedded L2 to SQLite',
      { kind: 'cachetree', config, embed: true },
      mix,
    ),
    await enter('Bare better-sqlite3, 64 a commit', bare, { ...mix, inFlight: 64 }),
    ...(await enterRedisPeers(['redis'], mix, { durable: true })),
  ]);
  bench.compare('Durable writes / bare better-sqlite3', ours, sqlite, { atLeast: 0.4 });
  bench.compare('Durable writes / Redis with appendfsync always', ours, redis);
}

export async function criticalWrites(bench: Bench): Promise<void> {
  const { config } = await startServedTree({ l1: 2, l2PerL1: 2, durable: true });
  const mix = { keys: 100, inFlight: 1, writeShare: 1 };
  const spec = { kind: 'cachetree', config, via: 'l2-1-1' } as const;
  const [plain, critical] = await bench.race('One write at a time on a 2 x 2 tree, to SQLite', [
    await enter('Plain', spec, mix),
    await enter('Critical', { ...spec, critical: true }, mix),
  ]);
  if (!plain || !critical) return;
  bench.ratio('A critical write, p50 / a plain one', critical.p50Us / plain.p50Us, { atMost: 2.5 });
}
