import type { Bench, Entrant } from '../bench.ts';
import { killAll } from '../processes.ts';
import { startServedTree } from '../servers.ts';
import type { Mix } from '../worker/load.ts';
import { enter, KEYS } from './entrants.ts';

interface Variant extends Mix {
  readonly embed?: boolean;
  readonly clientsEach?: number;
}

const remote = { keys: KEYS, inFlight: 1024, sampleEvery: 17 };
const embedded = { keys: KEYS, inFlight: 1, sampleEvery: 257, embed: true };
const writes = { ...remote, writeShare: 1, embed: true };

const CASES: readonly [name: string, base: Variant, grows: 'keys' | 'inFlight' | 'clientsEach'][] =
  [
    ['keys, embedded hits', embedded, 'keys'],
    ['keys, remote hits', remote, 'keys'],
    ['calls in flight, remote hits', remote, 'inFlight'],
    ['calls in flight, durable writes', writes, 'inFlight'],
    ['clients, remote hits', { ...remote, inFlight: 64, clientsEach: 4 }, 'clientsEach'],
  ];

export async function tenfold(bench: Bench): Promise<void> {
  for (const [name, base, grows] of CASES) {
    const entrants: Entrant[] = [];
    for (const size of [base[grows] ?? 1, (base[grows] ?? 1) * 10]) {
      const variant = { ...base, [grows]: size };
      const { embed, clientsEach } = variant;
      const { config } = await startServedTree({ l1: 1, l2PerL1: embed ? 0 : 1, durable: true });
      const spec = { kind: 'cachetree', config, embed } as const;
      entrants.push(await enter(size.toLocaleString('en'), spec, variant, { clientsEach }));
    }
    const [small, large] = await bench.race(`Ten times the ${name}`, entrants);
    bench.compare(`Cost per call at ten times the ${name}`, small, large, { atMost: 1.5 });
    await killAll();
  }
}
