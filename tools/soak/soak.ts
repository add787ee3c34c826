import type { HistoryLine } from '@cachetree/checker';
import { inProcesses } from '@cachetree/cli/internal';
import { Progress } from '@cachetree/cli/internal';
import type { ProcessArena } from '@cachetree/cli/internal';
import type { Config } from '@cachetree/core';
import { nodesAt, Random } from '@cachetree/core/internal';
import { drawDurationMs, randomWorkload } from '@cachetree/testkit/internal';
import { SteadyLoad, type Pace } from './steady-load.ts';

export interface SoakSettings extends Pace {
  readonly config: Config;
  readonly seed: number;
  readonly durationMs: number;
  readonly faultEveryMs: number;
}

export interface Soaked {
  readonly history: HistoryLine[];
  /** By node: its resident bytes, once a second, since it was last killed. */
  readonly memory: ReadonlyMap<string, readonly number[]>;
}

/** A killed node starts afresh, which would hide a leak. After this share, faults only pause. */
const KILLING_SHARE = 0.3;
const SAMPLE_EVERY_MS = 1000;
const CALM_MS = 1000;
/** Left to itself, V8 doubles and halves the young generation, by a tenth of a node's size. */
const FIXED_YOUNG_GENERATION = '--max-semi-space-size=1';

/** Steady load on a process per node, with faults throughout, and then a calm moment. */
export function soak(settings: SoakSettings): Promise<Soaked> {
  const { config, seed, durationMs } = settings;
  const workload = randomWorkload(seed);
  process.env['NODE_OPTIONS'] = `${process.env['NODE_OPTIONS'] ?? ''} ${FIXED_YOUNG_GENERATION}`;
  return inProcesses({ config, seed, items: workload.items }, async (arena) => {
    const load = new SteadyLoad(arena, workload, settings);
    const memory = new Map<string, number[]>();
    const progress = new Progress();
    const startedAt = performance.now();
    const shareDone = (): number => Math.min(1, (performance.now() - startedAt) / durationMs);
    const strike = striker(arena, seed, (killed) => memory.delete(killed));
    const timers = [
      setInterval(() => strike(shareDone() < KILLING_SHARE), settings.faultEveryMs),
      setInterval(() => {
        for (const [id, { residentBytes }] of arena.fleet.processes) {
          if (residentBytes) memory.set(id, [...(memory.get(id) ?? []), residentBytes]);
        }
        progress.show(() => 'soaking', shareDone());
      }, SAMPLE_EVERY_MS),
    ];
    try {
      await load.keepUp(durationMs);
    } finally {
      timers.forEach(clearInterval);
      progress.clear();
    }
    await arena.heal();
    await arena.settle();
    arena.recorder.isCalm = true;
    await load.keepUp(CALM_MS);
    return { history: await arena.finish(), memory };
  });
}

/** One L1 and one L2 are never killed, so that they see every restart of the others. */
function striker(
  { config, fleet }: ProcessArena,
  seed: number,
  onKill: (node: string) => void,
): (mayKill: boolean) => void {
  const random = new Random(seed, 'faults');
  const spared = [nodesAt(config, 'l1')[0], nodesAt(config, 'l2')[0]];
  let isFirst = true;
  return (mayKill) => {
    const healthy = fleet.healthy();
    if (healthy.length === 0) return;
    const node = isFirst ? 'db' : random.pick(healthy);
    const durationMs = drawDurationMs(random, config.lease);
    isFirst = false;
    if (!mayKill || spared.includes(node)) return fleet.pause(node, durationMs);
    fleet.kill(node, durationMs);
    onKill(node);
  };
}
