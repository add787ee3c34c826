import { Subject, Subscription, tap } from 'rxjs';
import { messageOf } from '../errors.ts';
import type { Clock } from '../ports/clock.ts';
import type { Batch } from '../protocol/messages.ts';
import type { Notice } from '../roles/notice.ts';
import type { Arrival, Effect, Input, Role, StoreCall } from '../roles/role.ts';
import type { NodeView } from '../roles/view.ts';
import type { Environment, Interference } from './environment.ts';
import type { RuntimeNotice } from './events.ts';

/** What one run of a role is tied to. */
export interface Ties {
  send(batch: Batch): void;
  /** The result comes back through `Host.push`. */
  callStore?(call: StoreCall): void;
  /** The role has completed its graceful stop, or has thrown. */
  ended(error?: unknown): void;
}

const TICK: Arrival = { type: 'tick' };
/** Keeps virtual time moving when rounding leaves a timer just short of its mark. */
const SHORTEST_SLEEP_MS = 0.001;

/** Runs any role: feeds it one input at a time, and carries out its effects. */
export class Host {
  readonly clock: Clock;
  view: NodeView | undefined;
  /** When the role's next tick is due. */
  wakeAt = Infinity;
  private readonly interference: Interference | undefined;
  private readonly arrivals$ = new Subject<Arrival>();
  private inputs$: Subject<Input> | undefined;
  private run: Subscription | undefined;
  private readonly queue: Arrival[] = [];
  private isFeeding = false;
  private cancelTimer: (() => void) | undefined;

  constructor(
    readonly id: string,
    private readonly environment: Environment,
  ) {
    const interference = (this.interference = environment.saboteur?.interfereWith(id));
    this.clock = interference?.clock ?? environment.network.clock;
    const arrivals$ = interference ? this.arrivals$.pipe(interference.arrivals) : this.arrivals$;
    arrivals$.subscribe((arrival) => this.feed(arrival));
  }

  get isRunning(): boolean {
    return this.run !== undefined;
  }

  /** A new subscription, and so new state. */
  start(role: Role, ties: Ties): void {
    const run = (this.run = new Subscription());
    const inputs$ = (this.inputs$ = new Subject<Input>());
    const logged = this.logArrivals(role);
    const outputs$ = inputs$.pipe(this.interference?.wrap(logged) ?? logged);
    const end = (error?: unknown): void => {
      this.halt();
      if (error !== undefined) this.notice({ type: 'error', reason: stackOf(error) });
      ties.ended(error);
    };
    run.add(
      outputs$.subscribe({
        next: (output) => {
          try {
            for (const effect of output) if (!run.closed) this.perform(effect, ties);
          } catch (error) {
            end(error);
          }
        },
        error: end,
        complete: end,
      }),
    );
    this.feed(TICK);
  }

  /** An unsubscribe. Whatever the role knew is gone. */
  halt(): void {
    this.run?.unsubscribe();
    this.cancelTimer?.();
    this.run = this.inputs$ = this.view = undefined;
    this.queue.length = 0;
  }

  push(arrival: Arrival): void {
    this.arrivals$.next(arrival);
  }

  notice(notice: Notice | RuntimeNotice): void {
    const { bus, network } = this.environment;
    if (!bus.notices$.observed) return;
    bus.notices$.next({ at: network.clock.now(), node: this.id, ...notice });
  }

  /** An effect may cause the next arrival at once, which then waits for this turn to end. */
  private feed(arrival: Arrival): void {
    if (!this.inputs$) return;
    if (this.isFeeding) return void this.queue.push(arrival);
    this.isFeeding = true;
    for (let next: Arrival | undefined = arrival; next; next = this.queue.shift()) {
      const input = { now: this.clock.now(), wallTime: this.clock.wallTime(), arrival: next };
      this.inputs$?.next(input);
    }
    this.isFeeding = false;
  }

  private perform(effect: Effect, ties: Ties): void {
    switch (effect.type) {
      case 'deliver':
        return effect.to.deliver(effect.answer, effect.via);
      case 'up':
      case 'down':
        this.log('send', effect);
        return ties.send(effect);
      case 'store':
        return ties.callStore?.(effect.call);
      case 'wake':
        return this.sleepUntil(effect.at);
      case 'notice':
        return this.notice(effect.notice);
      case 'view':
        this.view = effect.view;
    }
  }

  private sleepUntil(at: number): void {
    this.cancelTimer?.();
    this.wakeAt = at;
    const delayMs = Math.max(at - this.clock.now(), SHORTEST_SLEEP_MS);
    this.cancelTimer = this.clock.setTimer(() => this.push(TICK), delayMs);
  }

  private logArrivals(role: Role): Role {
    const logged = tap<Input>(({ arrival }) => {
      if (arrival.type === 'up' || arrival.type === 'down') this.log('receive', arrival);
    });
    return (inputs$) => inputs$.pipe(logged, role);
  }

  private log(type: 'send' | 'receive', batch: Batch): void {
    const { bus, network } = this.environment;
    if (!bus.messages$.observed) return;
    bus.messages(type, { at: network.clock.now(), node: this.id }, batch);
  }
}

function stackOf(error: unknown): string {
  return (error instanceof Error && error.stack) || messageOf(error);
}
