import type { Failure } from '../roles/call.ts';
import { abortedBy, CLOSED, errorOf } from './failures.ts';
import type { Load, Loaded, LoadRequest, Miss } from './load.ts';
import type { Parts } from './parts.ts';
import { CUT_OFF } from './tally.ts';

/** `setTimeout` fires at once for anything longer, and a plugin's clock may pass it straight on. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One caller's wait for a load. With `fallback`, only the wait for the write has a limit. */
export class Waiter {
  readonly outcome: Promise<Loaded | undefined>;
  resolve!: (loaded: Loaded | undefined) => void;
  reject!: (error: unknown) => void;
  private stopTimer: (() => void) | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly wait: {
      readonly request: LoadRequest;
      readonly miss: Miss;
      readonly load: Load;
    },
    onLeave: () => void,
  ) {
    const { clock, dispatcher } = parts;
    const { signal, fallback } = wait.request.terms;
    const stopListening =
      signal && dispatcher.signals.listen(signal, (it) => this.giveUp(abortedBy(it)));
    const leave = (): void => (this.stopTimer?.(), stopListening?.(), onLeave());
    this.outcome = new Promise((resolve, reject) => {
      this.resolve = (loaded) => (leave(), resolve(loaded));
      this.reject = (error) => (leave(), reject(error));
    });
    if (fallback) return;
    const leftMs = Math.min(wait.miss.deadline - clock.now(), LONGEST_TIMER_MS);
    this.stopTimer = clock.setTimer(() => this.timeOut(), leftMs);
  }

  /** The loader has given a value, which is yet to be stored. */
  offer(made: Loaded, leftMs = this.wait.request.terms.timeoutMs): void {
    const { clock, reach, timing } = this.parts;
    if (!this.wait.request.terms.fallback) return;
    if (leftMs <= 0 || reach.isCutOff) return this.resolve({ ...made, trouble: CUT_OFF });
    const stepMs = Math.min(leftMs, timing.renewMs);
    this.stopTimer = clock.setTimer(() => this.offer(made, leftMs - stepMs), stepMs);
  }

  close(): void {
    if (!this.wait.request.terms.fallback) this.giveUp(CLOSED);
  }

  private timeOut(): void {
    const { request, load } = this.wait;
    const within = `within ${Math.round(request.terms.timeoutMs)} ms`;
    const whose = load.startedAt === undefined ? "another client's" : 'the';
    const reason = load.writing
      ? `the loaded value was not stored ${within} by ${this.parts.dispatcher.settings.describeSilence()}`
      : `${whose} loader did not end ${within}`;
    this.giveUp({ type: 'failure', code: 'UNAVAILABLE', reason });
  }

  private giveUp(failure: Failure): void {
    const code = this.wait.load.writing ? 'OUTCOME_UNKNOWN' : failure.code;
    this.reject(errorOf('load', this.wait.request.key, { ...failure, code }));
  }
}
