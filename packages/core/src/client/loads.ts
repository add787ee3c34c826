import { CachetreeError } from '../errors.ts';
import type { Clock } from '../ports/clock.ts';
import type { Change } from '../protocol/messages.ts';
import type { Failure } from '../roles/client/call.ts';
import { decodeValue, encodeValue } from '../values/codec.ts';
import type { Dispatcher } from './dispatcher.ts';
import { abortedBy, CLOSED, errorOf } from './failures.ts';
import type { ReadTerms } from './options.ts';

export interface LoadRequest {
  readonly key: string;
  readonly loader: (key: string) => unknown;
  readonly terms: ReadTerms;
  /** The write that would store the given encoded value. */
  readonly changeFor: (value: string) => Change;
}

interface Loaded {
  /** `undefined` if that is what the loader returned. */
  readonly text: string | undefined;
  /** The last position at which the miss that it answers is known to have still stood. */
  readonly goodThrough: number;
}

interface Waiter {
  readonly deadline: number;
  resolve(loaded: Loaded): void;
  reject(error: unknown): void;
  giveUp(failure: Failure): void;
}

interface Load {
  /** The position of the miss that started it. */
  readonly position: number;
  readonly waiters: Set<Waiter>;
  isStoring: boolean;
}

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** `getOrSet`: one loader run for each key, stored only if the key has not changed (rule 20). */
export class Loads {
  private readonly running = new Set<Load>();
  private readonly joinable = new Map<string, Load>();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly clock: Clock,
  ) {}

  async getOrSet(request: LoadRequest): Promise<unknown> {
    const { key, terms } = request;
    const deadline = this.clock.now() + terms.timeoutMs;
    let missedAt = Infinity;
    for (let { timeoutMs } = terms; ; timeoutMs = Math.max(0, deadline - this.clock.now())) {
      const found = await this.dispatcher.read(key, { ...terms, timeoutMs }, (reply) => reply);
      if (found.value !== null) return decodeValue(found.value);
      if (this.dispatcher.isClosed) throw errorOf('load', key, CLOSED);
      if (terms.signal?.aborted) throw errorOf('load', key, abortedBy(terms.signal.reason));

      missedAt = Math.min(missedAt, found.position);
      const joined = this.joinable.get(key);
      const load = joined ?? { position: found.position, waiters: new Set(), isStoring: false };
      const result = this.wait(load, request, deadline);
      if (!joined) void this.run(load, request);
      const { text, goodThrough } = await result;
      // This caller may have seen a later deletion, which the load knows nothing of.
      if (missedAt > goodThrough) continue;
      return text === undefined ? undefined : decodeValue(text);
    }
  }

  /** The client is writing the key. Later callers must not get the outcome of an older load. */
  supersede(key: string): void {
    if (this.joinable.size > 0) this.joinable.delete(key);
  }

  /** A load that is being stored ends as any write in flight does. */
  close(): void {
    for (const { waiters, isStoring } of this.running) {
      if (!isStoring) waiters.forEach((waiter) => waiter.giveUp(CLOSED));
    }
  }

  private async run(load: Load, request: LoadRequest): Promise<void> {
    const { key, loader } = request;
    this.running.add(load);
    this.joinable.set(key, load);
    try {
      // A loader that throws at once must still wait for the callers whose misses came with this one.
      const value = await new Promise((resolve) => resolve(loader(key)));
      const text = value === undefined ? undefined : encodeValue(value);
      const isWanted = text !== undefined && load.waiters.size > 0;
      const version = isWanted ? await this.store(load, request, text) : undefined;
      const goodThrough = version === undefined ? load.position : version - 1;
      load.waiters.forEach((waiter) => waiter.resolve({ text, goodThrough }));
    } catch (error) {
      load.waiters.forEach((waiter) => waiter.reject(error));
    }
  }

  /** The version committed, or `undefined` if the key has changed since the miss. */
  private async store(load: Load, request: LoadRequest, text: string): Promise<number | undefined> {
    const change: Change = {
      ...request.changeFor(text),
      condition: 'unchangedSince',
      conditionVersion: load.position,
    };
    let deadline = 0;
    for (const waiter of load.waiters) deadline = Math.max(deadline, waiter.deadline);
    const timeoutMs = Math.max(0, deadline - this.clock.now());
    load.isStoring = true;
    try {
      return await this.dispatcher.write(
        change,
        { timeoutMs, tracer: request.terms.tracer },
        ({ version }) => version,
      );
    } catch (error) {
      if (error instanceof CachetreeError && error.code === 'CONFLICT') return undefined;
      throw error;
    }
  }

  /** The load ends with its last waiter, so a loader that hangs does not block the key for ever. */
  private wait(load: Load, { key, terms }: LoadRequest, deadline: number): Promise<Loaded> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        stopTimer();
        stopListening?.();
        load.waiters.delete(waiter);
        if (load.waiters.size > 0) return;
        this.running.delete(load);
        if (this.joinable.get(key) === load) this.joinable.delete(key);
      };
      const waiter: Waiter = {
        deadline,
        resolve: (loaded) => (leave(), resolve(loaded)),
        reject: (error) => (leave(), reject(error)),
        giveUp(failure) {
          const code = load.isStoring ? 'OUTCOME_UNKNOWN' : failure.code;
          waiter.reject(errorOf('load', key, { ...failure, code }));
        },
      };
      const stopTimer = this.clock.setTimer(
        () => {
          const late = load.isStoring
            ? 'the loaded value was not stored'
            : 'the loader did not end';
          const reason = `${late} within ${Math.round(terms.timeoutMs)} ms`;
          waiter.giveUp({ type: 'failure', code: 'UNAVAILABLE', reason });
        },
        Math.min(deadline - this.clock.now(), LONGEST_TIMER_MS),
      );
      const stopListening =
        terms.signal &&
        this.dispatcher.signals.listen(terms.signal, (cause) => waiter.giveUp(abortedBy(cause)));
      load.waiters.add(waiter);
    });
  }
}
