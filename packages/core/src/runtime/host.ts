import { defer, filter, finalize, map, merge, mergeMap, of, Subject } from 'rxjs';
import { switchMap, takeUntil, tap, type Observable } from 'rxjs';
import type { Clock } from '../ports/clock.ts';
import type { Batch } from '../protocol/messages.ts';
import type { Notice } from '../roles/notice.ts';
import type {
  Arrival,
  Effect,
  Input,
  Output,
  Role,
  StoreCall,
  StoreResult,
} from '../roles/role.ts';
import type { NodeView } from '../roles/view.ts';
import { each, into } from '../streams/each.ts';
import { oneAtATime } from '../streams/one-at-a-time.ts';
import { byType } from '../streams/route.ts';
import { sleep } from '../streams/sleep.ts';
import type { Environment, Interference } from './environment.ts';
import type { RuntimeNotice } from './events.ts';

/** Where a role's messages and store calls go. */
export interface Outlets {
  send(batch: Batch): void;
  callStore?(call: StoreCall): Promise<StoreResult>;
}

const TICK: Arrival = { type: 'tick' };
/** Keeps virtual time moving when rounding leaves a timer just short of its mark. */
const SHORTEST_SLEEP_MS = 0.001;

/** A place for a role to run, which outlasts its crashes. What arrives while none runs is lost. */
export class Host {
  readonly clock: Clock;
  /** Set while a role runs. */
  view: NodeView | undefined;
  /** When the role's next tick is due. */
  wakeAt = Infinity;
  readonly arrivals$ = new Subject<Arrival>();
  private readonly interference: Interference | undefined;
  private readonly sent$ = new Subject<Arrival>();

  constructor(
    readonly id: string,
    private readonly environment: Environment,
  ) {
    const interference = (this.interference = environment.saboteur?.interfereWith(id));
    this.clock = interference?.clock ?? environment.network.clock;
    (interference?.arrivals(this.sent$) ?? this.sent$).subscribe(this.arrivals$);
  }

  /**
   * Ties a role to its transport, clock and store. To subscribe is to start it afresh, and to
   * unsubscribe is a crash. It completes after a graceful stop, and fails as the role or store does.
   */
  run(role: Role, { send, callStore }: Outlets): Observable<never> {
    const { clock, interference } = this;
    return defer(() => {
      // A pause can hold a result back until after a crash. The next run must not take it for its own.
      let ownResult: StoreResult | undefined;
      const stopped$ = new Subject<void>();
      const observed: Role = (inputs$) =>
        role(inputs$.pipe(tap(({ arrival }) => this.log('receive', arrival))));
      const effect = byType(
        this.arrivals$.pipe(
          filter((arrival) => arrival.type !== 'stored' || arrival.result === ownResult),
          oneAtATime,
          map((arrival): Input => ({ now: clock.now(), wallTime: clock.wallTime(), arrival })),
          interference?.wrap(observed) ?? observed,
          tap({ complete: () => stopped$.next() }),
          each(deliverAndPassOn),
        ),
      );
      return merge(
        effect('up', 'down').pipe(into((batch) => (this.log('send', batch), send(batch)))),
        effect('notice').pipe(into(({ notice }) => this.notice(notice))),
        effect('view').pipe(into(({ view }) => (this.view = view))),
        effect('wake').pipe(
          tap(({ at }) => (this.wakeAt = at)),
          switchMap(({ at }) => sleep(clock, Math.max(at - clock.now(), SHORTEST_SLEEP_MS))),
          into(() => this.push(TICK)),
        ),
        effect('store').pipe(
          mergeMap(({ call }) => callStore?.(call) ?? []),
          into((result) => this.push({ type: 'stored', result: (ownResult = result) })),
        ),
        of(TICK).pipe(into((first) => this.arrivals$.next(first))),
      ).pipe(
        takeUntil(stopped$),
        finalize(() => (this.view = undefined)),
      );
    });
  }

  push(arrival: Arrival): void {
    this.sent$.next(arrival);
  }

  notice(notice: Notice | RuntimeNotice): void {
    const { bus, network } = this.environment;
    if (!bus.notices$.observed) return;
    bus.notices$.next({ at: network.clock.now(), node: this.id, ...notice });
  }

  /** A role threw, which is a bug in cachetree. */
  reportBug(error: unknown): void {
    this.notice({
      type: 'error',
      reason: (error instanceof Error && error.stack) || String(error),
    });
  }

  private log(type: 'send' | 'receive', arrival: Arrival): void {
    const { bus, network } = this.environment;
    if (!bus.messages$.observed || (arrival.type !== 'up' && arrival.type !== 'down')) return;
    bus.messages(type, { at: network.clock.now(), node: this.id }, arrival);
  }
}

/** There is a delivery for every call, and making one costs less than routing it. */
function* deliverAndPassOn(output: Output): Generator<Effect> {
  for (const effect of output) {
    if (effect.type === 'deliver') effect.to.deliver(effect.answer, effect.via);
    else yield effect;
  }
}
