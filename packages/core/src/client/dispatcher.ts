import { LIMITS } from '../protocol/limits.ts';
import type { Change, Claim, Page, Turn, Value, Written } from '../protocol/messages.ts';
import { weightOfAll } from '../protocol/weights.ts';
import type { Answer, Call, Command, Failure } from '../roles/call.ts';
import type { ClaimCall, QueryCall, ReadCall, WriteCall } from '../roles/call.ts';
import type { Host } from '../runtime/host.ts';
import { abortedBy, CLOSED, errorAbout, errorOf, failureOf } from './failures.ts';
import type { ReadTerms, Terms } from './options.ts';
import { Signals } from './signals.ts';
import type { Step } from './trace.ts';

export interface DispatcherSettings {
  readonly clientId: string;
  /** Whom the client has been waiting for, with addresses. */
  describeSilence(): string;
  /** Whether timers are overdue because the caller never lets the event loop turn. */
  isStarving(): boolean;
  /** Told when the first call begins and the last one ends. A close counts as a call without end. */
  readonly onBusy?: (isBusy: boolean) => void;
}

/**
 * A caller that retries a refusal at once must not starve the replies that would make room. Fake
 * timers would hold up a longer wait.
 */
const AFTER_REFUSAL_MS = 1;

/** A call's promise, and how to settle it from the role's answer. */
abstract class Pending<A extends Exclude<Answer, Failure>, T> {
  id = 0;
  number = 0;
  readonly timeoutMs: number;
  readonly isOptional: boolean | undefined;
  readonly onEnd: ((step: Step) => void) | undefined;
  private readonly subject: string | undefined;
  wasRefused = false;
  /** Those of a write's value, once they count against the client's limit. */
  bytes = 0;
  stopListening: (() => void) | undefined;
  abstract readonly type: Call['type'];
  abstract readonly change?: Change;
  declare readonly query?: Step['query'];

  constructor(
    private readonly dispatcher: Dispatcher,
    readonly key: string,
    terms: Terms,
    private readonly shape: (answer: A) => T,
    private readonly resolve: (result: T) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.timeoutMs = terms.timeoutMs;
    this.isOptional = terms.isOptional;
    this.subject = terms.subject;
    this.onEnd = terms.tracer?.();
  }

  deliver(answer: Answer, via: string | undefined): void {
    const { key, change, number, id: requestId, dispatcher } = this;
    this.stopListening?.();
    dispatcher.end(this.bytes);
    this.onEnd?.({
      key,
      change,
      query: this.query,
      client: dispatcher.settings.clientId,
      number,
      requestId,
      answer,
      via,
    });
    if (answer.type === 'failure') return this.fail(answer);
    if (answer.type === 'written' && answer.outcome !== 'committed') {
      return this.fail(failureOf(answer, change));
    }
    try {
      this.resolve(this.shape(answer as A));
    } catch (error) {
      this.reject(error);
    }
  }

  private fail(failure: Failure): void {
    this.wasRefused = failure.code === 'OVERLOADED';
    const whom = failure.isSilence ? ` from ${this.dispatcher.settings.describeSilence()}` : '';
    const told = { ...failure, reason: failure.reason + whom };
    this.reject(this.subject ? errorAbout(this.subject, told) : errorOf(this.type, this.key, told));
  }
}

class PendingRead<T> extends Pending<Value, T> implements ReadCall {
  readonly type = 'read';
  readonly change = undefined;
  critical = false;
  after = 0;
}

class PendingQuery extends Pending<Page, Page> implements QueryCall {
  readonly type = 'query';
  readonly change = undefined;
  override query: Step['query'] = 'keys';
  from: string | null = null;
}

class PendingClaim extends Pending<Turn, boolean> implements ClaimCall {
  readonly type = 'claim';
  readonly change = undefined;
  loader = '';
  step: Claim['step'] = 'ask';
}

class PendingWrite<T> extends Pending<Written, T> implements WriteCall {
  readonly type = 'write';
  change!: Change;
}

/** Where promises meet the client role. Calls made together reach it as one batch. */
export class Dispatcher {
  /** A closing client takes no new call, and still takes the later steps of those under way. */
  state: 'open' | 'closing' | 'closed' = 'open';
  /** Reads and writes that have not ended, and calls of several such steps. */
  underWay = 0;
  readonly signals = new Signals();
  private writeBytes = 0;
  private commands: Command[] = [];
  private wasRefused = false;
  private readonly refused: Call[] = [];
  private onDrained: (() => void) | undefined;
  private readonly flushLater = (): void => this.flush();

  constructor(
    private readonly host: Host,
    readonly settings: DispatcherSettings,
  ) {}

  read<T>(key: string, terms: ReadTerms, shape: (answer: Value) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const call = new PendingRead(this, key, terms, shape, resolve, reject);
      call.critical = terms.critical;
      call.after = terms.after;
      if (this.admit(call, terms)) this.begin(call, terms.signal);
    });
  }

  query(prefix: string, from: string | null, terms: Terms): Promise<Page> {
    return new Promise((resolve, reject) => {
      const call = new PendingQuery(this, prefix, terms, (page) => page, resolve, reject);
      call.from = from;
      if (from === null) call.query = 'sync';
      if (this.admit(call, terms)) this.begin(call, terms.signal);
    });
  }

  /** Resolves to whether it is this loader's turn. */
  claim(key: string, claim: Pick<Claim, 'loader' | 'step'>, terms: Terms): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const call = new PendingClaim(this, key, terms, (it) => it.isGranted, resolve, reject);
      if (this.admit(Object.assign(call, claim), terms)) this.submit(call);
    });
  }

  write<T>(change: Change, terms: Terms, shape: (answer: Written) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const call = new PendingWrite(this, change.key, terms, shape, resolve, reject);
      call.change = change;
      if (!this.admit(call, terms)) return;
      const bytes =
        Buffer.byteLength(change.value ?? '') + weightOfAll(change.scopes ?? change.tags);
      if (this.writeBytes + bytes > LIMITS.writeBytesPerClient) return this.refuse(call);
      this.writeBytes += call.bytes = bytes;
      this.begin(call, terms.signal);
    });
  }

  /** Counts a call of several steps as under way, between its steps too. */
  track<T>(call: Promise<T>): Promise<T> {
    this.count();
    return call.finally(() => this.end(0));
  }

  end(writeBytes: number): void {
    this.writeBytes -= writeBytes;
    if (--this.underWay > 0) return;
    if (this.state === 'open') this.settings.onBusy?.(false);
    else this.onDrained?.();
  }

  /** Resolves, closed, once nothing is under way, or after `patienceMs`. */
  async drain(patienceMs: number): Promise<void> {
    this.state = 'closing';
    this.settings.onBusy?.(true);
    if (this.underWay > 0) {
      await new Promise<void>((resolve) => {
        const stopTimer = this.host.clock.setTimer(resolve, patienceMs);
        this.onDrained = () => (stopTimer(), resolve());
      });
    }
    this.state = 'closed';
  }

  submit(command: Command): void {
    const queued = this.commands.push(command);
    if (queued >= LIMITS.callsPerClient) this.flush();
    else if (queued > 1) return;
    else if (this.wasRefused) this.host.clock.setTimer(this.flushLater, AFTER_REFUSAL_MS);
    else if (this.settings.isStarving()) this.host.clock.setTimer(this.flushLater, 0);
    else void Promise.resolve().then(this.flushLater);
  }

  flush(): void {
    const { commands } = this;
    if (commands.length === 0) return;
    this.commands = [];
    this.host.push({ type: 'commands', commands });
    this.wasRefused = commands.some((command) => command instanceof Pending && command.wasRefused);
  }

  private count(): void {
    if (this.underWay++ === 0 && this.state === 'open') this.settings.onBusy?.(true);
  }

  /** Returns false if the call has ended there and then. */
  private admit(call: Call, { signal, isFollowUp }: Terms): boolean {
    this.count();
    const isTaken = this.state === 'open' || (this.state === 'closing' && isFollowUp);
    const failure = isTaken ? signal?.aborted && abortedBy(signal.reason) : CLOSED;
    if (failure) call.deliver(failure, undefined);
    return !failure;
  }

  private begin<T>(
    call: PendingRead<T> | PendingQuery | PendingWrite<T>,
    signal: AbortSignal | undefined,
  ): void {
    if (signal) {
      call.stopListening = this.signals.listen(signal, (cause) =>
        this.submit({ type: 'cancel', call, failure: abortedBy(cause) }),
      );
    }
    this.submit(call);
  }

  /** The value is let go now. The caller hears later, or its retries would starve the replies. */
  private refuse<T>(call: PendingWrite<T>): void {
    if (!call.onEnd) call.change = { ...call.change, value: '' };
    if (this.refused.push(call) === 1) this.host.clock.setTimer(() => this.deliverRefusals(), 0);
  }

  private deliverRefusals(): void {
    const reason = `this client has ${LIMITS.writeBytesPerClient / 2 ** 20} MiB of writes in flight`;
    const failure: Failure = { type: 'failure', code: 'OVERLOADED', reason };
    for (const call of this.refused.splice(0)) call.deliver(failure, undefined);
  }
}
