import type { Bench, Entrant } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { startServedTree } from '../servers.ts';
import type { Mix } from '../worker/load.ts';
import { enter, enterRedisPeers, KEYS } from './entrants.ts';

interface Variant extends Mix {
  readonly embed?: boolean;
  readonly clientsEach?: number;
}

interface Case {
  readonly name: string;
  readonly base: Variant;
  readonly grows: 'keys' | 'inFlight' | 'clientsEach';
  /** A peer under the same growth shows how much of the cost is the machine's, or V8's. */
  readonly control?: 'lru-cache' | 'redis';
}

const remote = { keys: KEYS, inFlight: 1024, sampleEvery: 17 };
const embedded = { keys: KEYS, inFlight: 1, sampleEvery: 257, embed: true };
const writes = { ...remote, writeShare: 1, embed: true };
const fourClients = { ...remote, inFlight: 64, clientsEach: 4 };

const CASES: readonly Case[] = [
  { name: 'keys, embedded hits', base: embedded, grows: 'keys', control: 'lru-cache' },
  { name: 'keys, remote hits', base: remote, grows: 'keys' },
  { name: 'calls in flight, remote hits', base: remote, grows: 'inFlight', control: 'redis' },
  { name: 'calls in flight, durable writes', base: writes, grows: 'inFlight' },
  { name: 'clients, remote hits', base: fourClients, grows: 'clientsEach' },
];

export async function tenfold(bench: Bench): Promise<void> {
  for (const { name, base, grows, control } of CASES) {
    const ours: Entrant[] = [];
    const theirs: Entrant[] = [];
    for (const size of [base[grows] ?? 1, (base[grows] ?? 1) * 10]) {
      const variant = { ...base, [grows]: size };
      const sized = (entrant: Entrant): Entrant => ({
        ...entrant,
        name: `${entrant.name}, ${size.toLocaleString('en')}`,
      });
      ours.push(sized(await enterTree(variant)));
      theirs.push(...(await enterControl(control, variant)).map(sized));
    }
    const [small, large, ...peer] = await bench.race(`Ten times the ${name}`, [...ours, ...theirs]);
    bench.compare(`Cost per call at ten times the ${name}`, small, large, { atMost: 1.5 });
    if (control) bench.compare(`The same for ${control}`, peer[0], peer[1]);
    await killAll();
  }
}

async function enterTree(variant: Variant): Promise<Entrant> {
  const { embed, clientsEach } = variant;
  const { config } = await startServedTree({ l1: 1, l2PerL1: embed ? 0 : 1, durable: true });
  return enter('cachetree', { kind: 'cachetree', config, embed }, variant, { clientsEach });
}

async function enterControl(control: Case['control'], mix: Mix): Promise<Entrant[]> {
  if (control === 'redis') return enterRedisPeers([control], mix, { durable: false });
  return control ? [await enter(control, { kind: control }, mix)] : [];
}
