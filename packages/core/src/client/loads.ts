import { CachetreeError } from '../errors.ts';
import type { Clock } from '../ports/clock.ts';
import { LIMITS } from '../protocol/limits.ts';
import { bytesOf, type Change } from '../protocol/messages.ts';
import { scopesOf, type Scope } from '../protocol/scopes.ts';
import { LONGEST_WRITE_MS } from '../protocol/timing.ts';
import type { Failure } from '../roles/call.ts';
import { ByteGate } from './byte-gate.ts';
import type { ClientCodec } from './client-codec.ts';
import type { Dispatcher } from './dispatcher.ts';
import { abortedBy, CLOSED, errorOf } from './failures.ts';
import type { ReadTerms } from './options.ts';

export interface LoadRequest {
  readonly key: string;
  readonly loader: () => unknown;
  readonly terms: ReadTerms;
  /** Missing if they depend on the value. */
  readonly tags: readonly string[] | undefined;
  /** The write that would store a loaded value. */
  readonly changeFor: (value: unknown) => Change;
}

interface Loaded {
  /** `null` if the loader returned `undefined`. */
  readonly text: string | null;
  /** The last position at which the miss that it answers is known to have still stood. */
  readonly goodThrough: number;
}

/** One run of a loader, and the write of its value. */
interface Load {
  /** Counts this client's loads. */
  readonly number: number;
  /** The position of the miss that started it. */
  readonly position: number;
  /** The deadline of the call that began it. Past that it may have hung, and takes no new caller. */
  readonly joinableUntil: number;
  readonly tags: LoadRequest['tags'];
  /** The callers that joined it and still wait. */
  callers: number;
  /** Set once its write has begun. */
  writing?: AbortController;
}

interface Waiter {
  readonly load: Load;
  resolve(loaded: Loaded): void;
  reject(error: unknown): void;
  giveUp(failure: Failure): void;
}

/** The callers that missed one key. It lasts as long as any of them waits. */
interface Crowd {
  readonly waiters: Set<Waiter>;
  newest?: Load;
}

/** `setTimeout` fires at once for anything longer, and a plugin's clock may pass it straight on. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** `getOrSet`: one loader run for each key, stored only if its key and tags have not changed (rule 20). */
export class Loads {
  private readonly crowds = new Map<string, Crowd>();
  private readonly waiters = new Set<Waiter>();
  /** A burst of loads takes turns to be stored, rather than run into the client's limit. */
  private readonly stores = new ByteGate(LIMITS.writeBytesPerClient / 4);
  private started = 0;
  /** What `started` was when this client last invalidated each scope, and any at all. */
  private readonly invalidated = new Map<Scope, number>();
  private lastInvalidated = 0;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly codec: ClientCodec,
    private readonly clock: Clock,
  ) {}

  async getOrSet(request: LoadRequest): Promise<unknown> {
    const { dispatcher, clock } = this;
    const { key } = request;
    let { terms } = request;
    const deadline = clock.now() + terms.timeoutMs;
    let missedAt = Infinity;
    for (;;) {
      const found = await dispatcher.read(key, terms, (reply) => reply);
      if (found.value !== null) return this.codec.decode(found.value);
      if (dispatcher.state === 'closed') throw errorOf('load', key, CLOSED);
      if (terms.signal?.aborted) throw errorOf('load', key, abortedBy(terms.signal.reason));

      missedAt = Math.min(missedAt, found.position);
      const { text, goodThrough } = await this.join(request, found.position, deadline);
      if (missedAt <= goodThrough) return this.codec.decode(text);
      // This caller may have seen a later deletion, which the load knows nothing of.
      terms = { ...terms, timeoutMs: Math.max(0, deadline - clock.now()), isFollowUp: true };
    }
  }

  /** The client is writing the key. Later callers must not get the outcome of an older load. */
  supersede(key: string): void {
    if (this.crowds.size > 0) this.crowds.delete(key);
  }

  /** The same for an invalidation. A load that is missed here is still kept out by its condition. */
  supersedeIn(scopes: readonly Scope[]): void {
    if (this.invalidated.size > LIMITS.tagsPerInvalidation) this.crowds.clear();
    if (this.crowds.size === 0) return this.invalidated.clear();
    for (const scope of scopes) this.invalidated.set(scope, this.started);
    this.lastInvalidated = this.started;
  }

  giveUpAll(): void {
    for (const waiter of this.waiters) waiter.giveUp(CLOSED);
  }

  private join(request: LoadRequest, position: number, deadline: number): Promise<Loaded> {
    const crowd: Crowd = this.crowds.get(request.key) ?? { waiters: new Set() };
    this.crowds.set(request.key, crowd);
    const { newest } = crowd;
    if (
      newest &&
      this.clock.now() < newest.joinableUntil &&
      !this.isSuperseded(request.key, newest)
    ) {
      return this.wait(crowd, newest, request, deadline);
    }
    const load = {
      number: ++this.started,
      position,
      tags: request.tags,
      joinableUntil: deadline,
      callers: 0,
    };
    const loaded = this.wait(crowd, (crowd.newest = load), request, deadline);
    void this.run(crowd, load, request);
    return loaded;
  }

  private isSuperseded(key: string, { number, tags }: Load): boolean {
    if (number > this.lastInvalidated) return false;
    return !tags || scopesOf(key, tags).some((it) => number <= (this.invalidated.get(it) ?? 0));
  }

  /** A value also goes to those who still wait for an older load. An error goes only to its own. */
  private async run(crowd: Crowd, load: Load, request: LoadRequest): Promise<void> {
    try {
      // A loader that throws at once must still wait for the callers whose misses came with this one.
      const value = await new Promise((resolve) => resolve(request.loader()));
      if (load.callers === 0) return;
      const loaded =
        value === undefined
          ? { text: null, goodThrough: load.position }
          : await this.stores.pass((hold) => this.store(load, request, value, hold));
      if (!loaded) return;
      for (const waiter of crowd.waiters) {
        if (waiter.load.number <= load.number) waiter.resolve(loaded);
      }
    } catch (error) {
      for (const waiter of crowd.waiters) if (waiter.load === load) waiter.reject(error);
    }
  }

  /**
   * The write serves callers that are yet to come, so it takes nobody's timeout, and ends when the
   * last has left. If none is left already, the value is dropped.
   */
  private async store(
    load: Load,
    { changeFor, terms: { tracer } }: LoadRequest,
    value: unknown,
    hold: (bytes: number) => void,
  ): Promise<Loaded | undefined> {
    if (load.callers === 0) return undefined;
    const ifUnchanged = { condition: 'unchangedSince', conditionVersion: load.position } as const;
    const change: Change = { ...changeFor(value), ...ifUnchanged, isLoaded: true };
    const text = change.value;
    hold(bytesOf(change));
    const { signal } = (load.writing = new AbortController());
    const terms = { timeoutMs: LONGEST_WRITE_MS, signal, tracer, isFollowUp: true };
    try {
      return await this.dispatcher.write(change, terms, ({ version }) => ({
        text,
        goodThrough: version - 1,
      }));
    } catch (error) {
      if (!(error instanceof CachetreeError && error.code === 'CONFLICT')) throw error;
      return { text, goodThrough: load.position };
    }
  }

  private wait(crowd: Crowd, load: Load, request: LoadRequest, deadline: number): Promise<Loaded> {
    const { key, terms } = request;
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        stopTimer();
        stopListening?.();
        this.waiters.delete(waiter);
        crowd.waiters.delete(waiter);
        if (crowd.waiters.size === 0 && this.crowds.get(key) === crowd) this.crowds.delete(key);
        if (--load.callers > 0) return;
        if (crowd.newest === load) crowd.newest = undefined;
        // A reason spares the cost of a stack trace.
        load.writing?.abort('no caller is left');
      };
      const waiter: Waiter = {
        load,
        resolve: (loaded) => (leave(), resolve(loaded)),
        reject: (error) => (leave(), reject(error)),
        giveUp(failure) {
          const code = load.writing ? 'OUTCOME_UNKNOWN' : failure.code;
          waiter.reject(errorOf('load', key, { ...failure, code }));
        },
      };
      const stopTimer = this.clock.setTimer(
        () => {
          const within = `within ${Math.round(terms.timeoutMs)} ms`;
          const reason = load.writing
            ? `the loaded value was not stored ${within} by ${this.dispatcher.settings.describeSilence()}`
            : `the loader did not end ${within}`;
          waiter.giveUp({ type: 'failure', code: 'UNAVAILABLE', reason });
        },
        Math.min(deadline - this.clock.now(), LONGEST_TIMER_MS),
      );
      const stopListening =
        terms.signal &&
        this.dispatcher.signals.listen(terms.signal, (cause) => waiter.giveUp(abortedBy(cause)));
      load.callers++;
      this.waiters.add(waiter);
      crowd.waiters.add(waiter);
    });
  }
}
