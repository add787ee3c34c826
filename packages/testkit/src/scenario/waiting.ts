import type { TreeEvent } from '@cachetree/core';
import { keyOf } from '@cachetree/core/internal';
import type { Stage } from '../harness/stage.ts';
import type { Sighting } from './scenario.ts';

/** Whether an event that `fits` comes within the time. */
export function nextEvent(
  { bus, clock }: Stage,
  withinMs: number,
  fits: (event: TreeEvent) => boolean = () => true,
): Promise<boolean> {
  return new Promise((resolve) => {
    const finish = (hasCome: boolean): void => {
      stopTimer();
      events.unsubscribe();
      resolve(hasCome);
    };
    const stopTimer = clock.setTimer(() => finish(false), withinMs);
    const events = bus.events$.subscribe({
      next: (event) => fits(event) && finish(true),
      complete: () => finish(false),
    });
  });
}

export function isSighting(sought: Sighting, event: TreeEvent): boolean {
  return (
    'message' in event &&
    event.type === sought.event &&
    event.node === sought.node &&
    event.message.type === sought.message &&
    (sought.key === undefined || sought.key === keyOf(event.message)) &&
    (sought.peer === undefined || sought.peer === event.peer)
  );
}
