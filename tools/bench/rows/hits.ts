import { freePorts } from '@cachetree/core/internal';
import type { Bench, Entrant } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { newSqliteStore, startServedTree, TRANSPORT_NAMES } from '../servers.ts';
import { Worker } from '../worker.ts';
import type { Mix } from '../worker/load.ts';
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

export async function createdHits(bench: Bench): Promise<void> {
  for (const [keys, isBare] of [
    [KEYS, false],
    [10 * KEYS, false],
    [KEYS, true],
  ] as const) {
    const mix = { keys, inFlight: 1, sampleEvery: 257, isBare };
    const spec = { kind: 'create-cache', store: newSqliteStore(), tagged: true } as const;
    const title = `Hits at ${keys.toLocaleString('en')} keys${isBare ? ', in a bare loop' : ''}`;
    const [ours, lru] = await bench.race(title, [
      await enter('createCache, three tags each', spec, mix),
      await enter('lru-cache with a TTL', { kind: 'lru-cache' }, mix),
    ]);
    bench.compare(`${title} / lru-cache`, ours, lru, { atLeast: isBare ? 0.8 : 0.9 });
    await killAll();
  }
}

async function enterRemote(transport: 'tcp' | 'zmq', mix: Mix): Promise<Entrant> {
  const { config } = await startServedTree({ transport, l1: 1, l2PerL1: 1, durable: false });
  return enter(
    `cachetree, L2 over ${TRANSPORT_NAMES[transport]}`,
    { kind: 'cachetree', config },
    mix,
  );
}

export async function remoteHits(bench: Bench): Promise<void> {
  for (const [inFlight, atLeast] of [
    [1, 0.7],
    [64, 1],
    [1024, 1.7],
  ] as const) {
    const mix = { keys: KEYS, inFlight, sampleEvery: inFlight > 1 ? 17 : 1 };
    const title = `Remote hits, ${inFlight.toLocaleString('en')} in flight`;
    const [tcp, zmq, redis] = await bench.race(title, [
      await enterRemote('tcp', mix),
      await enterRemote('zmq', mix),
      ...(await enterRedisPeers(['redis'], mix, { durable: false })),
    ]);
    bench.compare(`${title}, TCP / Redis GET`, tcp, redis, { atLeast });
    bench.compare(`${title}, ZeroMQ / Redis GET`, zmq, redis);
    await killAll();
  }
}

export async function loneHits(bench: Bench): Promise<void> {
  const port = await freePorts(1);
  await new Worker().ask('serveEcho', port);
  const mix = { keys: KEYS, inFlight: 1 };
  const echoing = await Worker.open({ kind: 'zmq-echo', port });
  await echoing.ask('writeAll', KEYS);
  const [ours, echo] = await bench.race('What ZeroMQ itself costs a lone hit', [
    await enterRemote('zmq', mix),
    { name: 'A bare ZeroMQ echo', workers: [echoing], mix },
  ]);
  if (!ours || !echo) return;
  bench.ratio('One remote hit, p50 / a bare echo', ours.p50Us / echo.p50Us, { atMost: 1.25 });
}
