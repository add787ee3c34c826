import type { Product } from './data.ts';
import { HOUR_MS, openBentocache, ROOM } from './peers.ts';

export type QueriesSpec = { kind: 'queries'; url: string } & (
  { cache: 'none' | 'cachetree' | 'cachetree-synced' } | { cache: 'bentocache'; port: number }
);

/** A product's price only rises. The time is the host's monotonic clock, which processes share. */
export interface Sighting {
  readonly id: number;
  readonly price: number;
  readonly atMs: number;
}

/** Every update when it had ended, and a sample of the reads when they began. */
export type Sightings = Readonly<Record<'updates' | 'reads', Sighting[]>>;

interface QueryCache {
  through(key: string, tag: string, query: () => Promise<Product>): Promise<Product>;
  /** What an application has to do after it has changed a row. */
  changed?(tag: string): Promise<unknown>;
}

export interface Queries {
  get(key: string): Promise<Product>;
  set(key: string): Promise<void>;
  readonly sightings: Sightings;
}

const CONNECTIONS = 8;
const SAMPLE_EVERY = 53;
const SELECT = {
  name: 'select',
  text: 'SELECT id, price, in_stock AS "inStock", name FROM products WHERE id = $1',
};
const UPDATE = {
  name: 'update',
  text: 'UPDATE products SET price = price + 1 WHERE id = $1 RETURNING price',
};

const nowMs = (): number => Number(process.hrtime.bigint()) / 1e6;
const idOf = (key: string): number => Number(key.slice(key.indexOf(':') + 1));

/** An application that reads rows through a cache, and changes them in SQL. */
export async function openQueries(spec: QueriesSpec): Promise<Queries> {
  const { default: pg } = await import('pg');
  const pool = new pg.Pool({ connectionString: spec.url, max: CONNECTIONS });
  const row = async (statement: typeof SELECT, id: number): Promise<Product> =>
    (await pool.query<Product>({ ...statement, values: [id] })).rows[0] as Product;
  const cache = await openCache(spec);
  const sightings: Sightings = { updates: [], reads: [] };
  let reads = 0;
  return {
    sightings,
    get(key) {
      const id = idOf(key);
      const atMs = ++reads % SAMPLE_EVERY === 0 ? nowMs() : 0;
      const found = cache.through(key, `products.id:${id}`, () => row(SELECT, id));
      if (atMs === 0) return found;
      return found.then((it) => (sightings.reads.push({ id, price: it.price, atMs }), it));
    },
    async set(key) {
      const id = idOf(key);
      const { price } = await row(UPDATE, id);
      await cache.changed?.(`products.id:${id}`);
      sightings.updates.push({ id, price, atMs: nowMs() });
    },
  };
}

async function openCache(spec: QueriesSpec): Promise<QueryCache> {
  if (spec.cache === 'none') return { through: (_key, _tag, query) => query() };
  if (spec.cache === 'bentocache') {
    const cache = await openBentocache(spec.port, true);
    return {
      through: (key, tag, factory) => cache.getOrSet({ key, factory, tags: [tag], ttl: HOUR_MS }),
      changed: (tag) => cache.deleteByTag({ tags: [tag] }),
    };
  }
  const { createCache } = await import('cachetree');
  const options = { store: spec.url, track: { products: ['id'] }, maxEntries: ROOM };
  const cache = await createCache<Product>(options);
  return {
    through: (key, tag, query) => cache.getOrSet(key, query, { tags: [tag] }),
    ...(spec.cache === 'cachetree-synced' && { changed: () => cache.sync() }),
  };
}
