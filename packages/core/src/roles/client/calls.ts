import type { ErrorCode } from '../../errors.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Reply } from '../../protocol/messages.ts';
import { LONGEST_WRITE_MS } from '../../protocol/timing.ts';
import { notice, type Act } from '../act.ts';
import type { Uplink } from '../link/uplink.ts';
import { Numbered } from '../numbered.ts';
import type { Time } from '../time.ts';
import type { Answer, Call, Failure } from '../call.ts';
import type { Floor } from './floor.ts';
import { WriteNumbers } from './write-numbers.ts';

const TOO_MANY_GIVEN_UP = `this client has given up ${LIMITS.abandonedWrites} writes behind one that is still in flight`;

/**
 * A class, because V8 watches object literals: after one burst of calls it would allocate these in
 * the old generation for good, where each dead one keeps its whole call alive.
 */
class InFlight {
  wasSent = false;
  demandedFloor = 0;

  constructor(
    readonly call: Call,
    readonly deadline: number,
  ) {}
}

/** What a client's calls and its watches share. */
export interface ClientParts {
  /** The name under which the database records this client's writes. */
  readonly clientId: string;
  readonly uplink: Uplink;
  /** Shared with the outer face, which raises it on hits in an embedded cache. */
  readonly floor: Floor;
  readonly requestIds: { last: number };
}

/** A client's calls in flight. Each ends once: by a reply, its deadline, its caller, or a limit. */
export class Calls {
  /** No later than the earliest deadline. */
  checkAt = Infinity;
  private readonly inFlight = new Numbered<InFlight>();
  private readonly numbers = new WriteNumbers();

  constructor(
    private readonly time: Time,
    private readonly client: ClientParts,
  ) {}

  start(call: Call): Act {
    const reason = this.reasonToRefuse(call);
    if (reason) return this.deliver(call, { type: 'failure', code: 'OVERLOADED', reason });
    let { timeoutMs } = call;
    if (call.type === 'write') {
      call.number = this.numbers.take();
      timeoutMs = Math.min(timeoutMs, LONGEST_WRITE_MS);
    }
    call.id = ++this.client.requestIds.last;
    const entry = new InFlight(call, this.time.now + timeoutMs);
    this.inFlight.add(call.id, entry);
    if (entry.deadline < this.checkAt) this.time.wakeBy((this.checkAt = entry.deadline));
    return this.send(entry);
  }

  *resend(): Generator<Act> {
    const { lastSendable } = this.numbers;
    for (const entry of this.inFlight.valuesInOrder()) {
      yield entry.call.type !== 'write' || entry.call.number <= lastSendable
        ? this.send(entry)
        : this.fail(entry, { type: 'failure', code: 'OVERLOADED', reason: TOO_MANY_GIVEN_UP });
    }
  }

  /** `undefined` if the reply is for none of these calls. */
  receive(reply: Reply): Act | undefined {
    const entry = this.inFlight.get(reply.id);
    if (!entry) return undefined;
    if (reply.type === 'refused') {
      return this.fail(entry, { type: 'failure', code: reply.code, reason: reply.reason });
    }
    if (reply.type === 'value') {
      this.client.floor.observeRead(reply.position, entry.demandedFloor);
      return this.end(entry, reply, false);
    }
    this.client.floor.raise(reply.position);
    if (reply.type !== 'written') return this.end(entry, reply, false);
    return this.end(entry, reply, reply.outcome === 'unknown' || reply.outcome === 'failed');
  }

  *expire(): Generator<Act> {
    this.checkAt = Infinity;
    for (const entry of this.inFlight.values()) {
      if (this.time.now < entry.deadline) {
        this.checkAt = Math.min(this.checkAt, entry.deadline);
        continue;
      }
      const reason = `no answer within ${Math.round(entry.call.timeoutMs)} ms`;
      yield notice({ type: 'timeout', of: 'call', key: entry.call.key });
      yield this.fail(entry, { type: 'failure', code: 'UNAVAILABLE', reason, isSilence: true });
    }
  }

  *failOptional(): Generator<Act> {
    const failure = {
      type: 'failure',
      code: 'UNAVAILABLE',
      reason: 'no answer',
      isSilence: true,
    } as const;
    for (const entry of this.inFlight.values())
      if (entry.call.isOptional) yield this.fail(entry, failure);
  }

  cancel(call: Call, failure: Failure): Act[] {
    const entry = this.inFlight.get(call.id);
    return entry ? [this.fail(entry, failure)] : [];
  }

  *failAll(code: ErrorCode, reason: string): Generator<Act> {
    const failure: Failure = { type: 'failure', code, reason };
    for (const entry of this.inFlight.valuesInOrder()) yield this.fail(entry, failure);
  }

  private reasonToRefuse(call: Call): string | undefined {
    if (this.inFlight.size >= LIMITS.callsPerClient) {
      return `this client has ${LIMITS.callsPerClient} calls in flight`;
    }
    return call.type === 'write' && this.numbers.isFull ? TOO_MANY_GIVEN_UP : undefined;
  }

  private send(entry: InFlight): Act {
    const { uplink, floor, clientId: client } = this.client;
    const { call, wasSent: resent } = entry;
    const { id, key } = call;
    entry.wasSent ||= uplink.isAttached;
    if (call.type === 'read') {
      const demanded = (entry.demandedFloor = Math.max(floor.position, call.after));
      return uplink.send({ type: 'read', id, key, critical: call.critical, floor: demanded });
    }
    if (call.type === 'query') return uplink.send({ type: 'query', id, key, from: call.from });
    if (call.type === 'claim') {
      return uplink.send({ type: 'claim', id, key, loader: call.loader, step: call.step });
    }
    const { change, number } = call;
    const { settledBelow, abandoned } = this.numbers;
    return uplink.send({
      type: 'write',
      id,
      key,
      change,
      client,
      number,
      settledBelow,
      abandoned,
      resent,
    });
  }

  /** Once a write has left, only the database can say that it was not written. */
  private fail(entry: InFlight, failure: Failure): Act {
    const mayCommit = entry.call.type === 'write' && entry.wasSent;
    return this.end(
      entry,
      mayCommit ? { ...failure, code: 'OUTCOME_UNKNOWN' } : failure,
      mayCommit,
    );
  }

  private end({ call }: InFlight, answer: Answer, isAbandoned: boolean): Act {
    this.inFlight.delete(call.id);
    if (call.type === 'write') this.numbers.end(call.number, isAbandoned);
    return this.deliver(call, answer);
  }

  private deliver(to: Call, answer: Answer): Act {
    return { type: 'deliver', to, answer, via: this.client.uplink.parent };
  }
}
