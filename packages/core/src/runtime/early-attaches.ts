import { defer, filter, ReplaySubject, type Observable } from 'rxjs';
import { LIMITS } from '../protocol/limits.ts';
import type { Timing } from '../protocol/timing.ts';
import type { Arrival } from '../roles/role.ts';
import { into } from '../streams/each.ts';
import type { Host } from './host.ts';

/**
 * Keeps the attaches that reach a candidate while it is not the owner, and hands them to its role at
 * each subscription. Children ask before the store has changed hands, and to answer them late
 * spares them the wait until they ask again.
 */
export function earlyAttaches(host: Host, { silenceMs }: Timing): Observable<never> {
  const keeper = (): ReplaySubject<Arrival> =>
    new ReplaySubject(LIMITS.linksPerParent, silenceMs, host.clock);
  let kept$ = keeper();
  host.arrivals$
    .pipe(filter((arrival) => !host.view && opensOrEndsLink(arrival)))
    .subscribe((arrival) => kept$.next(arrival));
  return defer(() => {
    const due$ = kept$;
    kept$ = keeper();
    return due$.pipe(into((arrival) => host.push(arrival)));
  });
}

function opensOrEndsLink(arrival: Arrival): boolean {
  if (arrival.type !== 'up' || arrival.messages.length > 1) return false;
  return arrival.messages.every(({ type }) => type === 'attach' || type === 'detach');
}
