import type { Bench } from '../bench.ts';
import { killAll } from '../processes.ts';
import { startServedTree } from '../servers.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

const WORKLOADS = [
  { name: 'A', writeShare: 0.5, reach: undefined },
  { name: 'B', writeShare: 0.05, reach: { atLeast: 2 } },
  { name: 'C', writeShare: 0, reach: { atLeast: 2 } },
];

/** Every confirmed write is on disk: SQLite for cachetree, `appendfsync always` for Redis. */
export async function ycsb(bench: Bench): Promise<void> {
  const team = { processes: 2, durable: true };
  for (const { name, writeShare, reach } of WORKLOADS) {
    const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable: true });
    const distribution = 'zipfian' as const;
    const mix = { keys: KEYS, inFlight: 64, writeShare, distribution, sampleEvery: 61 };
    const [ours, ...peers] = await bench.race(`YCSB ${name}, ${100 - writeShare * 100}% reads`, [
      await enter('cachetree, embedded L2s', { kind: 'cachetree', config, embed: true }, mix, team),
      ...(await enterRedisPeers(['redis-client-side', 'bentocache'], mix, team)),
    ]);
    const [better] = peers.sort((one, other) => other.opsPerSecond - one.opsPerSecond);
    bench.compare(`YCSB ${name} / the better peer`, ours, better, reach);
    await killAll();
  }
}
