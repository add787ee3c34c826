import { Random } from '@cachetree/core/internal';
import type { FaultMode } from '../faults/draw.ts';
import type { Arena } from './arena.ts';
import { connectClients } from './clients.ts';
import type { Workload } from './workload.ts';

export interface Load {
  readonly seed: number;
  readonly ops: number;
  readonly clients: number;
  readonly faults: FaultMode | 'none';
  readonly workload: Workload;
}

const CALM_SHARE = 0.1;
const MOST_CALM_OPS = 1000;

/** Makes exactly `load.ops` calls: most among faults, and the last few once those have healed. */
export async function drive(
  arena: Arena,
  load: Load,
  onCall: (started: number) => void,
): Promise<void> {
  const { ops, faults, workload } = load;
  const clients = await connectClients(arena, load.clients);
  let started = 0;
  const callUntil = (end: number, before?: (index: number) => void): Promise<unknown> =>
    Promise.all(
      clients.map(async (client) => {
        while (started < end) {
          const index = started++;
          before?.(index);
          onCall(started);
          await client.make(workload.callAt(index));
        }
      }),
    );

  if (faults !== 'none') {
    const stormOps = ops - Math.min(Math.ceil((ops - 1) * CALM_SHARE), MOST_CALM_OPS);
    const random = new Random(load.seed, 'faults');
    const moments = faultMoments(random, stormOps);
    const [first] = moments;
    await callUntil(stormOps, (index) => {
      // A crash fires at once, so starting with one leaves no run without a fault.
      if (moments.has(index)) arena.strike(random, index === first ? 'crashes' : faults);
    });
    await arena.heal();
    await arena.settle();
  }
  arena.recorder.isCalm = true;
  await callUntil(ops);
}

/**
 * The calls at whose start a fault strikes, one in each equal stretch of the run. A fault can hold
 * every client up for a lease term, so their number grows only as the root of the run's length.
 */
function faultMoments(random: Random, ops: number): Set<number> {
  const count = Math.max(2, Math.round(Math.sqrt(ops) / 6));
  const momentIn = (stretch: number): number =>
    Math.floor(((stretch + random.between(0.1, 0.9)) * ops) / count);
  return new Set(Array.from({ length: count }, (_, stretch) => momentIn(stretch)));
}
