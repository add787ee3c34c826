import { postgresIsMissing, PostgresServer } from '../../durability/rigs.ts';
import type { Bench, Entrant } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { REDIS_VERSION, startRedis } from '../servers.ts';
import { compact } from '../statistics.ts';
import { Worker } from '../worker.ts';
import type { QueriesSpec, Sighting } from '../worker/queries.ts';
import { KEYS } from './entrants.ts';

const MIX = {
  keys: KEYS,
  inFlight: 64,
  writeShare: 0.01,
  distribution: 'zipfian',
  sampleEvery: 61,
} as const;

/** Each contender has a database of its own, so that only cachetree's table pays for triggers. */
export async function cachedQueries(bench: Bench): Promise<void> {
  if (postgresIsMissing()) return;
  const server = await PostgresServer.create();
  let databases = 0;

  async function enter(name: string, specFor: (url: string) => QueriesSpec): Promise<Entrant> {
    const database = `shop_${++databases}`;
    await server.query(`CREATE DATABASE ${database} TEMPLATE shop`);
    const spec = specFor(server.url(database));
    const workers = await Promise.all([Worker.open(spec), Worker.open(spec)]);
    for (const worker of workers) await worker.ask('readAll', KEYS);
    return { name, workers, mix: MIX };
  }

  try {
    await server.query('CREATE DATABASE shop');
    await server.query(
      `CREATE TABLE products (id int PRIMARY KEY, price int, in_stock boolean, name text);
      INSERT INTO products SELECT id, 0, true, repeat('x', 50) FROM generate_series(0, ${KEYS}) AS id`,
      server.url('shop'),
    );
    const kind = 'queries';
    const entrants = [
      await enter('cachetree, tracked table', (url) => ({ kind, url, cache: 'cachetree' })),
      await enter('cachetree, with sync() after each update', (url) => ({
        kind,
        url,
        cache: 'cachetree-synced',
      })),
      await enter('No cache', (url) => ({ kind, url, cache: 'none' })),
    ];
    if (REDIS_VERSION) {
      // Nothing in it has to outlast a crash, so it is spared the disk.
      const { port } = await startRedis({ durable: false });
      const name = 'bentocache, with deleteByTag() after each update';
      entrants.push(await enter(name, (url) => ({ kind, url, cache: 'bentocache', port })));
    }
    const title = 'Cached queries of a PostgreSQL table, 1% of calls updating it';
    const [ours, synced, none, bento] = await bench.race(title, entrants);
    const head = ['Contender', 'Stale reads, %', 'Most behind, ms'];
    bench.table('Their staleness', head, await Promise.all(entrants.map(stalenessOf)));
    bench.compare('Cached queries / bentocache', ours, bento, { atLeast: 2 });
    bench.compare('Cached queries with sync() / bentocache', synced, bento);
    bench.compare('Cached queries / no cache', ours, none);
  } finally {
    await killAll();
    await server.destroy();
  }
}

/** A read is stale if it began after an update had ended, in either process, and missed that. */
async function stalenessOf({ name, workers }: Entrant): Promise<string[]> {
  const seen = await Promise.all(workers.map((worker) => worker.ask('sightings')));
  const endedAt = new Map<string, number>();
  const versionOf = ({ id, price }: Sighting, later = 0): string => `${id} ${price + later}`;
  for (const it of seen.flatMap(({ updates }) => updates)) endedAt.set(versionOf(it), it.atMs);
  const reads = seen.flatMap((own) => own.reads);
  const behindMs = reads
    .map((read) => read.atMs - (endedAt.get(versionOf(read, 1)) ?? Infinity))
    .filter((ms) => ms > 0);
  const mostMs = behindMs.reduce((most, ms) => Math.max(most, ms), 0);
  return [name, compact((100 * behindMs.length) / reads.length), compact(mostMs)];
}
