import { concat, concatMap, filter, from, merge, repeat, startWith } from 'rxjs';
import {
  catchError,
  exhaustMap,
  ignoreElements,
  switchMap,
  takeUntil,
  tap,
  type Observable,
} from 'rxjs';
import { sleep, timingOf } from '@cachetree/core/internal';
import type { CacheNode, DatabaseNode, Environment } from '@cachetree/core/internal';
import type { Look } from './owner-dialer.ts';

export interface Candidate {
  readonly environment: Environment;
  readonly node: DatabaseNode;
  readonly cache: CacheNode;
  readonly looks$: Observable<Look>;
}

/**
 * A process bids for the store only while its cache has no parent, so that at rest none but the owner
 * holds a connection. It emits the errors of failed bids.
 */
export function bidWhileOrphaned({
  environment,
  node,
  cache,
  looks$,
}: Candidate): Observable<unknown> {
  const { config, network, bus } = environment;
  const { silenceMs } = timingOf(config.lease);
  const own$ = bus.notices$.pipe(filter((it) => it.node === cache.id));
  const attached$ = own$.pipe(filter(({ type }) => type === 'attach'));
  const parent = (): string | undefined => cache.status()?.parent;

  // An owner that has gone leaves the store vacant, and a look shows that. One that is only silent
  // has to be outwaited at the store.
  const vacant$ = looks$.pipe(filter((look) => 'isOwned' in look && !look.isOwned));
  const overdue$ = own$.pipe(
    concatMap((it) => (it.type === 'link-end' ? [it.reason === 'silence' ? 0 : silenceMs] : [])),
    startWith(silenceMs),
    switchMap((firstMs) =>
      concat(sleep(network.clock, firstMs), sleep(network.clock, silenceMs).pipe(repeat())).pipe(
        takeUntil(attached$),
      ),
    ),
  );
  const bids$ = merge(vacant$, overdue$).pipe(
    filter(() => parent() === undefined),
    exhaustMap(() =>
      from(node.start()).pipe(
        ignoreElements(),
        catchError((error: unknown) => node.halt().then(() => error)),
      ),
    ),
  );

  // An owner stays one even if its cache is with another, which must then be deposed already.
  const withdrawals$ = bus.notices$.pipe(
    filter(({ type }) => type === 'attach' || type === 'standby' || type === 'store-error'),
    switchMap(() => sleep(network.clock, 0)),
    filter(() => parent() === 'db' && !node.status()),
    tap(() => void node.halt()),
    ignoreElements(),
  );
  return merge(bids$, withdrawals$);
}
