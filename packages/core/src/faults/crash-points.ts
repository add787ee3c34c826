import { filter, Observable } from 'rxjs';
import type { Batch } from '../protocol/messages.ts';
import type { Effect, Input, Output, Role } from '../roles/role.ts';
import type { CrashPoint } from './api.ts';
import { batchFits, isBatch, oneMessageEach } from './matching.ts';

export interface Trap {
  readonly point: CrashPoint;
  /** Crashes the node, and disarms the trap. */
  spring(): void;
}

/** Wraps a role so that it dies at a chosen point, with only part of a turn's effects done. */
export function withCrashPoints(role: Role, traps: ReadonlySet<Trap>): Role {
  return (inputs$) =>
    new Observable<Output>((subscriber) => {
      let entered: Trap | undefined;

      const survivesArrival = ({ arrival }: Input): boolean => {
        entered = undefined;
        if (traps.size === 0 || !isBatch(arrival)) return true;
        entered = [...traps].find(
          ({ point }) => point.when !== 'sending' && batchFits(point, arrival),
        );
        if (!entered || (entered.point.when ?? 'before') !== 'before') return true;
        entered.spring();
        return false;
      };

      const emitUntilCrash = (output: Output): void => {
        const trap = entered ?? (traps.size > 0 ? trapOnSending(traps, output) : undefined);
        subscriber.next(trap ? effectsBefore(trap.point, output) : output);
        trap?.spring();
      };

      return inputs$.pipe(filter(survivesArrival), role).subscribe({
        next: emitUntilCrash,
        error: (error: unknown) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
    });
}

function trapOnSending(traps: ReadonlySet<Trap>, output: Output): Trap | undefined {
  return [...traps].find(
    ({ point }) =>
      point.when === 'sending' &&
      output.some((effect) => isBatch(effect) && oneMessageEach(effect).some(counted(point))),
  );
}

function counted(point: CrashPoint): (batch: Batch) => boolean {
  return (batch) => point.when !== 'sending' || batchFits({ ...point, from: undefined }, batch);
}

function effectsBefore(point: CrashPoint, output: Output): Output {
  if (point.when === 'after') return output;
  const counts = counted(point);
  const done: Effect[] = [];
  let left = point.sent ?? 1;
  for (const effect of output.flatMap<Effect>((e) => (isBatch(e) ? oneMessageEach(e) : e))) {
    const isCounted = isBatch(effect) && counts(effect);
    if (isCounted && left === 0) break;
    done.push(effect);
    if (isCounted && --left === 0) break;
  }
  return done;
}
