import { freePorts } from '@cachetree/core/internal';
import type { Bench } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { startServedTree } from '../servers.ts';
import { Worker } from '../worker.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

export async function embeddedHits(bench: Bench): Promise<void> {
  const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable: false });
  const mix = { keys: KEYS, inFlight: 1, sampleEvery: 257 };
  const [ours, lru, layered, redis, bento] = await bench.race('Awaited hits in memory', [
    await enter('cachetree, embedded L2', { kind: 'cachetree', config, embed: true }, mix),
    await enter('lru-cache with a TTL', { kind: 'lru-cache' }, mix),
    await enter('layered-loader', { kind: 'layered-loader' }, mix),
    ...(await enterRedisPeers(['redis-client-side', 'bentocache-alone'], mix, { durable: false })),
  ]);
  bench.compare('Embedded hits / lru-cache', ours, lru, { atLeast: 0.75 });
  bench.compare('Embedded hits / layered-loader', ours, layered, { atLeast: 1 });
  bench.compare("Embedded hits / node-redis's client-side cache", ours, redis, { atLeast: 10 });
  bench.compare('Embedded hits / bentocache', ours, bento, { atLeast: 20 });
}

export async function remoteHits(bench: Bench): Promise<void> {
  for (const [inFlight, atLeast] of [
    [64, 1],
    [1024, 1.3],
  ] as const) {
    const { config } = await startServedTree({ l1: 1, l2PerL1: 1, durable: false });
    const mix = { keys: KEYS, inFlight, sampleEvery: 17 };
    const [ours, redis] = await bench.race(`Remote hits, ${inFlight} in flight`, [
      await enter('cachetree, L2 over ZeroMQ', { kind: 'cachetree', config }, mix),
      ...(await enterRedisPeers(['redis'], mix, { durable: false })),
    ]);
    bench.compare(`Remote hits, ${inFlight} in flight / Redis GET`, ours, redis, { atLeast });
    await killAll();
  }
}

export async function loneHits(bench: Bench): Promise<void> {
  const { config } = await startServedTree({ l1: 1, l2PerL1: 1, durable: false });
  const port = await freePorts(1);
  await new Worker().ask('serveEcho', port);
  const mix = { keys: KEYS, inFlight: 1 };
  const echoing = await Worker.open({ kind: 'zmq-echo', port });
  await echoing.ask('writeAll', KEYS);
  const [ours, echo, redis] = await bench.race('One remote hit at a time', [
    await enter('cachetree, L2 over ZeroMQ', { kind: 'cachetree', config }, mix),
    { name: 'A bare ZeroMQ echo', workers: [echoing], mix },
    ...(await enterRedisPeers(['redis'], mix, { durable: false })),
  ]);
  if (!ours || !echo) return;
  bench.ratio('One remote hit, p50 / a bare echo', ours.p50Us / echo.p50Us, { atMost: 1.25 });
  const againstRedis = 'One remote hit, p50 / Redis GET';
  if (redis) bench.ratio(againstRedis, ours.p50Us / redis.p50Us);
  else bench.leaveOut(againstRedis);
}
