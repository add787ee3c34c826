import type { Entrant } from '../bench.ts';
import { REDIS_VERSION, startRedis } from '../servers.ts';
import { Worker } from '../worker.ts';
import type { ContenderSpec } from '../worker/contenders.ts';
import type { Mix } from '../worker/load.ts';

export const KEYS = 10_000;

const REDIS_PEERS = {
  redis: 'Redis through node-redis',
  'redis-client-side': "node-redis's client-side cache",
  bentocache: 'bentocache',
  'bentocache-alone': 'bentocache, not serialising',
} as const;

export type RedisPeer = keyof typeof REDIS_PEERS;

export interface Team {
  readonly processes?: number;
  readonly clientsEach?: number;
}

/** Fresh processes, with every key written and then read once in each. */
export async function enter(
  name: string,
  spec: ContenderSpec,
  mix: Mix,
  { processes = 1, clientsEach = 1 }: Team = {},
): Promise<Entrant> {
  const opening = Array.from({ length: processes }, () => Worker.open(spec, clientsEach));
  const workers = await Promise.all(opening);
  await workers[0]?.ask('writeAll', mix.keys);
  for (const worker of workers) await worker.ask('readAll', mix.keys);
  return { name, workers, mix };
}

/** Each peer gets a redis-server of its own. There are none if that is not installed. */
export async function enterRedisPeers(
  kinds: readonly RedisPeer[],
  mix: Mix,
  options: Team & { readonly durable: boolean },
): Promise<Entrant[]> {
  const entrants: Entrant[] = [];
  for (const kind of REDIS_VERSION ? kinds : []) {
    const { port } = await startRedis(options);
    entrants.push(await enter(REDIS_PEERS[kind], { kind, port }, mix, options));
  }
  return entrants;
}
