import type { Product } from './data.ts';
import { HOST, HOUR_MS, openBentocache, ROOM } from './peers.ts';
import { openQueries, type QueriesSpec, type Sightings } from './queries.ts';

/** Every contender hands back a decoded object. */
export interface Contender {
  get(key: string): Promise<Product | null | undefined>;
  set(key: string, value: Product): Promise<unknown>;
  readonly sightings?: Sightings;
}

export type ContenderSpec =
  | {
      kind: 'cachetree';
      config: unknown;
      embed?: boolean;
      via?: string;
      critical?: boolean;
      tagged?: boolean;
    }
  | { kind: 'create-cache'; store?: string; tagged?: boolean }
  | QueriesSpec
  | { kind: 'lru-cache' | 'layered-loader' }
  | { kind: 'bentocache' | 'bentocache-alone' | 'redis'; port: number }
  | { kind: 'redis-client-side'; port: number; pings?: boolean }
  | { kind: 'zmq-echo'; port: number }
  | { kind: 'bare-sqlite'; file: string };

const tags = ({ id }: Product): string[] => ['products', `products.id:${id}`, `shop:${id % 10}`];

/** Each is imported on demand, so that a process holds only its own contender. */
export function openContender(spec: ContenderSpec): Promise<Contender> {
  switch (spec.kind) {
    case 'cachetree':
      return cachetree(spec);
    case 'create-cache':
      return createdCache(spec);
    case 'queries':
      return openQueries(spec);
    case 'lru-cache':
      return lruCache();
    case 'layered-loader':
      return layeredLoader();
    case 'bentocache':
    case 'bentocache-alone':
      return bentocache(spec.port, spec.kind === 'bentocache');
    case 'redis':
      return nodeRedis(spec.port, false, false);
    case 'redis-client-side':
      return nodeRedis(spec.port, true, spec.pings ?? false);
    case 'zmq-echo':
      return zmqEcho(spec.port);
    case 'bare-sqlite':
      return bareSqlite(spec.file);
  }
}

async function cachetree(spec: ContenderSpec & { kind: 'cachetree' }): Promise<Contender> {
  const { connect, parseConfig } = await import('@cachetree/core');
  const config = parseConfig(spec.config);
  const transport =
    config.transport === 'tcp'
      ? (await import('@cachetree/transport-tcp')).tcp()
      : (await import('@cachetree/transport-zmq')).zmq();
  const { embed, via, critical, tagged } = spec;
  const cache = await connect<Product>(config, { plugins: [transport], embed, via });
  const options = critical ? { critical } : undefined;
  return {
    get: (key) => cache.get(key),
    set: (key, value) => cache.set(key, value, tagged ? { ...options, tags } : options),
  };
}

async function createdCache({
  store = 'memory',
  tagged,
}: ContenderSpec & { kind: 'create-cache' }): Promise<Contender> {
  const { createCache } = await import('cachetree');
  const cache = await createCache<Product>({ store, maxEntries: ROOM, maxBytes: '512mb' });
  const options = tagged ? { tags } : undefined;
  return { get: (key) => cache.get(key), set: (key, value) => cache.set(key, value, options) };
}

async function lruCache(): Promise<Contender> {
  const { LRUCache } = await import('lru-cache');
  const cache = new LRUCache<string, Product>({ max: ROOM, ttl: HOUR_MS });
  return { get: async (key) => cache.get(key), set: async (key, value) => cache.set(key, value) };
}

async function layeredLoader(): Promise<Contender> {
  const { ManualCache } = await import('layered-loader');
  const cache = new ManualCache<Product>({
    inMemoryCache: { cacheType: 'lru-object', maxItems: ROOM, ttlInMsecs: HOUR_MS },
  });
  return { get: (key) => cache.get(key), set: (key, value) => cache.set(key, value) };
}

async function bentocache(port: number, serialize: boolean): Promise<Contender> {
  const cache = await openBentocache(port, serialize);
  return {
    get: (key) => cache.get<Product>({ key }),
    set: (key, value) => cache.set({ key, value }),
  };
}

async function nodeRedis(port: number, isCached: boolean, pings: boolean): Promise<Contender> {
  const { createClient } = await import('redis');
  const client = createClient({
    RESP: 3,
    socket: { host: HOST, port, ...(pings && { socketTimeout: 1000, reconnectStrategy: 50 }) },
    // By default every command arms a timer of its own, which costs node-redis much of its speed.
    commandOptions: { timeout: undefined },
    ...(pings && { pingInterval: 250 }),
    ...(isCached && { clientSideCache: { maxEntries: ROOM, recordStats: false } }),
  });
  await client.on('error', () => undefined).connect();
  const decode = (text: string | null): Product | null => text && JSON.parse(text);
  return {
    get: (key) => client.get(key).then(decode),
    set: (key, value) => client.set(key, JSON.stringify(value)),
  };
}

/** The floor for one call at a time: the value goes out and comes back, and nothing is looked up. */
async function zmqEcho(port: number): Promise<Contender> {
  const { Dealer } = await import('zeromq');
  const dealer = new Dealer({ sendTimeout: 0, linger: 0 });
  dealer.connect(`tcp://${HOST}:${port}`);
  const frames = new Map<string, Buffer>();
  return {
    set: async (key, value) => frames.set(key, Buffer.from(JSON.stringify(value))),
    async get(key) {
      void dealer.send(frames.get(key) ?? '');
      return JSON.parse(String((await dealer.receive())[0])) as Product;
    },
  };
}

/** One table, with the store's own durability. Each call's promise is settled by its commit. */
async function bareSqlite(file: string): Promise<Contender> {
  const { default: Database } = await import('better-sqlite3');
  const db = new Database(file);
  db.pragma('journal_mode = WAL');
  db.pragma('synchronous = FULL');
  db.exec('CREATE TABLE IF NOT EXISTS items (key TEXT PRIMARY KEY, value TEXT NOT NULL)');
  const select = db.prepare<[string], string>('SELECT value FROM items WHERE key = ?').pluck();
  const upsert = db.prepare(
    'INSERT INTO items VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value',
  );
  let group: [string, Product][] = [];
  let committed: Promise<void> | undefined;
  const commit = db.transaction((writes: typeof group) => {
    for (const [key, value] of writes) upsert.run(key, JSON.stringify(value));
  });
  const commitGroup = (): void => {
    commit(group);
    group = [];
    committed = undefined;
  };
  return {
    get: async (key) => JSON.parse(select.get(key) ?? 'null') as Product | null,
    set(key, value) {
      group.push([key, value]);
      return (committed ??= new Promise((resolve) => setImmediate(resolve)).then(commitGroup));
    },
  };
}
