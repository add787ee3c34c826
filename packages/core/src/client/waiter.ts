import { LONGEST_TIMEOUT_MS } from '../ports/clock.ts';
import type { Failure } from '../roles/call.ts';
import { abortedBy, CLOSED, errorOf } from './failures.ts';
import type { Load, Loaded, LoadRequest, Miss } from './load.ts';
import type { Parts } from './parts.ts';
import { CUT_OFF } from './tally.ts';

/** One caller's wait for a load. With `fallback`, the wait for its own loader has no limit. */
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
    const { signal } = wait.request.terms;
    const stopListening =
      signal && dispatcher.signals.listen(signal, (it) => this.giveUp(abortedBy(it)));
    const leave = (): void => (this.stopTimer?.(), stopListening?.(), onLeave());
    this.outcome = new Promise((resolve, reject) => {
      this.resolve = (loaded) => (leave(), resolve(loaded));
      this.reject = (error) => (leave(), reject(error));
    });
    const { deadline, patienceMs } = wait.miss;
    if (patienceMs === undefined) this.after(deadline - clock.now(), () => this.timeOut());
    else if (wait.load.request !== wait.request)
      this.after(patienceMs, () => this.resolve(undefined));
  }

  /** The loader has given a value, which is yet to be stored. */
  offer(made: Loaded, leftMs = this.wait.request.terms.timeoutMs): void {
    const { reach, timing } = this.parts;
    if (!this.wait.request.terms.fallback) return;
    if (leftMs <= 0 || reach.isCutOff) {
      this.wait.load.isOutwaited = true;
      return this.resolve({ ...made, trouble: CUT_OFF });
    }
    const stepMs = Math.min(leftMs, timing.renewMs);
    this.after(stepMs, () => this.offer(made, leftMs - stepMs));
  }

  /** An older load has stored a value. With no deadline to meet, reading that beats waiting on. */
  hearOfValue(): void {
    if (this.wait.request.terms.fallback) this.resolve(undefined);
  }

  close(): void {
    if (!this.wait.request.terms.fallback) this.giveUp(CLOSED);
  }

  private after(ms: number, then: () => void): void {
    this.stopTimer?.();
    // A plugin's clock may pass the delay straight on to `setTimeout`.
    this.stopTimer = this.parts.clock.setTimer(then, Math.min(ms, LONGEST_TIMEOUT_MS));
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
