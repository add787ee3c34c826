import { join } from 'node:path';
import { postgresIsMissing, PostgresServer } from '../../durability/rigs.ts';
import type { Bench, Entrant } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { newSqliteStore, scratchFolder, startServedTree } from '../servers.ts';
import { Worker } from '../worker.ts';
import type { Mix } from '../worker/load.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

const FLEETS = [2, 10, 50];

/** The writer joins last, so that another process is the database role. */
async function enterFleet(name: string, store: string, size: number, mix: Mix): Promise<Entrant> {
  const spec = { kind: 'create-cache', store } as const;
  const others: Worker[] = [];
  while (others.length < size - 1) others.push(await Worker.open(spec));
  const entrant = await enter(name, spec, mix);
  for (const other of others) await other.ask('readAll', mix.keys);
  return entrant;
}

export async function durableWrites(bench: Bench): Promise<void> {
  const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable: true });
  const server = postgresIsMissing() ? undefined : await PostgresServer.create();
  const mix = { keys: KEYS, inFlight: 1024, writeShare: 1, sampleEvery: 17 };
  const bare = { kind: 'bare-sqlite', file: join(scratchFolder(), 'bare.db') } as const;
  try {
    const [served, ours, sqlite, ...others] = await bench.race('Durable writes, 1,024 in flight', [
      await enter(
        'An embedded L2 over ZeroMQ, to SQLite',
        { kind: 'cachetree', config, embed: true },
        mix,
      ),
      await enterFleet('createCache on SQLite', newSqliteStore(), 2, mix),
      await enter('Bare better-sqlite3, 64 a commit', bare, { ...mix, inFlight: 64 }),
      ...(server ? [await enterFleet('createCache on PostgreSQL', server.url(), 2, mix)] : []),
      ...(await enterRedisPeers(['redis'], mix, { durable: true })),
    ]);
    const [postgres, redis] = server ? others : [undefined, ...others];
    bench.compare('Durable writes, createCache / bare better-sqlite3', ours, sqlite, {
      atLeast: 0.4,
    });
    bench.compare('Durable writes, createCache on SQLite / Redis', ours, redis, { atLeast: 0.6 });
    if (postgres)
      bench.compare('Durable writes, createCache on PostgreSQL / Redis', postgres, redis);
    bench.compare('Durable writes, ZeroMQ / Redis', served, redis);
  } finally {
    await killAll();
    await server?.destroy();
  }
}

/** One process writes, and all the others hold every key. They share the machine's cores. */
export async function fleetWrites(bench: Bench): Promise<void> {
  const mix = { keys: KEYS / 10, inFlight: 64, writeShare: 1 };
  const entrants: Entrant[] = [];
  for (const size of FLEETS)
    entrants.push(await enterFleet(`${size} processes`, newSqliteStore(), size, mix));
  const [two, , fifty] = await bench.race(
    'Writes through createCache on SQLite, 64 in flight',
    entrants,
  );
  bench.compare('Writes among 50 processes / among 2', fifty, two);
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
