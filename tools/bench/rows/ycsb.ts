import type { Bench } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { newSqliteStore, startServedTree } from '../servers.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

const WORKLOADS = [
  { name: 'A', writeShare: 0.5, durable: true, reach: { atLeast: 1 } },
  { name: 'B', writeShare: 0.05, durable: true, reach: { atLeast: 3 } },
  { name: 'B without a disk', writeShare: 0.05, durable: false },
  { name: 'C', writeShare: 0, durable: true },
];

/** Either every confirmed write is on disk, in SQLite or by `appendfsync always`, or none is. */
export async function ycsb(bench: Bench): Promise<void> {
  for (const { name, writeShare, durable, reach } of WORKLOADS) {
    const team = { processes: 2, durable };
    const { config } = await startServedTree({ l1: 1, l2PerL1: 0, durable });
    const distribution = 'zipfian' as const;
    const mix = { keys: KEYS, inFlight: 64, writeShare, distribution, sampleEvery: 61 };
    const created = { kind: 'create-cache', store: newSqliteStore() } as const;
    const [served, ...others] = await bench.race(`YCSB ${name}, ${100 - writeShare * 100}% reads`, [
      await enter(
        'Embedded L2s over ZeroMQ',
        { kind: 'cachetree', config, embed: true },
        mix,
        team,
      ),
      ...(durable ? [await enter('createCache on SQLite', created, mix, team)] : []),
      ...(await enterRedisPeers(['redis-client-side', 'bentocache'], mix, team)),
    ]);
    const ours = durable ? others.shift() : undefined;
    const [better] = others.sort((one, other) => other.opsPerSecond - one.opsPerSecond);
    if (ours) bench.compare(`YCSB ${name}, createCache / the better peer`, ours, better, reach);
    bench.compare(`YCSB ${name}, ZeroMQ / the better peer`, served, better);
    await killAll();
  }
}
