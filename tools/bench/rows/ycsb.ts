import type { Bench } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { startServedTree } from '../servers.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

const TWICE = { atLeast: 2 };
const WORKLOADS = [
  { name: 'A', writeShare: 0.5, durable: true },
  { name: 'B', writeShare: 0.05, durable: true, reach: TWICE },
  { name: 'B without a disk', writeShare: 0.05, durable: false, reach: TWICE },
  { name: 'C', writeShare: 0, durable: true, reach: TWICE },
];

/** Either every confirmed write is on disk, in SQLite or by `appendfsync always`, or none is. */
export async function ycsb(bench: Bench): Promise<void> {
  for (const { name, writeShare, durable, reach } of WORKLOADS) {
    const team = { processes: 2, durable };
    const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable });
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
