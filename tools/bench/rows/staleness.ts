import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { REDIS_VERSION, startRedis, startServedTree } from '../servers.ts';
import { StallingProxy } from '../stalling-proxy.ts';
import { compact, spread } from '../statistics.ts';
import { Worker } from '../worker.ts';
import type { ContenderSpec } from '../worker/contenders.ts';

const WRITES_PER_ROUND = 1000;
const STALL_MS = 3000;
const WATCH_MS = 8000;

/** Starts the servers. Gives a client's settings, and the same for one behind the proxy. */
type Setup = (proxy: StallingProxy) => Promise<[direct: ContenderSpec, proxied: ContenderSpec]>;

function cachetree(critical: boolean): Setup {
  return async (proxy) => {
    const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable: true });
    const nodes: Record<string, unknown> = {};
    for (const [id, node] of Object.entries(config.nodes)) {
      const port = await proxy.front(Number(new URL(node.address).port));
      nodes[id] = { ...node, address: `tcp://127.0.0.1:${port}` };
    }
    const direct = { kind: 'cachetree', config, embed: true, critical } as const;
    return [direct, { ...direct, config: { ...config, nodes } }];
  };
}

function onRedis(kind: 'bentocache' | 'redis-client-side'): Setup {
  return async (proxy) => {
    const { port } = await startRedis({ durable: true });
    const pings = kind === 'redis-client-side' && { pings: true };
    return [
      { kind, port },
      { kind, port: await proxy.front(port), ...pings },
    ];
  };
}

export async function staleness(bench: Bench): Promise<void> {
  const setups: [string, Setup][] = [
    ['cachetree, critical writes', cachetree(true)],
    ['cachetree, plain writes', cachetree(false)],
  ];
  if (REDIS_VERSION) {
    setups.push(["node-redis's client-side cache", onRedis('redis-client-side')]);
    setups.push(['bentocache', onRedis('bentocache')]);
  } else {
    bench.leaveOut("Staleness of node-redis's client-side cache and of bentocache");
  }

  const { rounds } = bench.settings;
  const rows: string[][] = [];
  for (const [name, setup] of setups) {
    const proxy = new StallingProxy();
    const [direct, proxied] = await setup(proxy);
    const writer = await Worker.open(direct);
    const stale = await writer.ask('countStaleReads', direct, rounds * WRITES_PER_ROUND);
    const seconds: number[] = [];
    while (seconds.length < rounds) seconds.push(await stallOnce(writer, proxied, proxy));
    const show = (value: number): string =>
      value > WATCH_MS / 1000 - 0.1 ? `${WATCH_MS / 1000}+` : compact(value);
    rows.push([name, String(stale), spread(seconds, show)]);
    await killAll();
  }
  const reads = `Stale reads, of ${rounds * WRITES_PER_ROUND}`;
  bench.table('Staleness', ['Contender', reads, 'Seconds stale behind a stalled link'], rows);
}

/** The reader's links stall just before a write, and are cut three seconds later. */
async function stallOnce(
  writer: Worker,
  proxied: ContenderSpec,
  proxy: StallingProxy,
): Promise<number> {
  const [oldPrice, newPrice] = [1, 2];
  await writer.ask('setPrice', oldPrice);
  const reader = await Worker.open(proxied);
  if ((await reader.ask('price')) !== oldPrice) throw new Error('the reader is stale already');
  proxy.stall();
  const healed = sleep(STALL_MS).then(() => proxy.cut());
  await writer.ask('setPrice', newPrice);
  const seconds = await reader.ask('secondsStale', oldPrice, WATCH_MS);
  await healed;
  await reader.stop();
  return seconds;
}
