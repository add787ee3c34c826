import { LIMITS } from '../../protocol/limits.ts';
import type { Reply } from '../../protocol/messages.ts';
import { LONGEST_WRITE_MS } from '../../protocol/timing.ts';
import type { Uplink } from '../link/uplink.ts';
import { Numbered } from '../numbered.ts';
import type { Turn } from '../turn.ts';
import type { Answer, Call, Failure } from './call.ts';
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

export interface ClientParts {
  /** The name under which the database records this client's writes. */
  readonly clientId: string;
  readonly uplink: Uplink;
  readonly floor: Floor;
  nextRequestId(): number;
}

/** A client's calls in flight. Each is sent again on every new link, until its deadline. */
export class Calls {
  private readonly inFlight = new Numbered<InFlight>();
  private readonly numbers = new WriteNumbers();
  /** No later than the earliest deadline. */
  private checkAt = Infinity;

  constructor(
    private readonly turn: Turn,
    private readonly client: ClientParts,
  ) {}

  get size(): number {
    return this.inFlight.size;
  }

  start(call: Call): void {
    const reason = this.reasonToRefuse(call);
    if (reason) return this.deliver(call, { type: 'failure', code: 'OVERLOADED', reason });
    let { timeoutMs } = call;
    if (call.type === 'write') {
      call.number = this.numbers.take();
      timeoutMs = Math.min(timeoutMs, LONGEST_WRITE_MS);
    }
    call.id = this.client.nextRequestId();
    const entry = new InFlight(call, this.turn.now + timeoutMs);
    this.inFlight.add(call.id, entry);
    if (entry.deadline < this.checkAt) this.turn.wakeBy((this.checkAt = entry.deadline));
    if (this.client.uplink.isAttached) this.send(entry);
  }

  resend(): void {
    const { lastSendable } = this.numbers;
    for (const entry of this.inFlight.valuesInOrder()) {
      if (entry.call.type === 'read' || entry.call.number <= lastSendable) this.send(entry);
      else this.fail(entry, { type: 'failure', code: 'OVERLOADED', reason: TOO_MANY_GIVEN_UP });
    }
  }

  /** Returns whether the reply was for one of these calls. */
  receive(reply: Reply): boolean {
    const entry = this.inFlight.get(reply.id);
    if (!entry) return false;
    const { floor } = this.client;
    if (reply.type === 'refused') {
      const code = reply.overloaded ? 'OVERLOADED' : 'UNAVAILABLE';
      this.fail(entry, { type: 'failure', code, reason: reply.reason });
    } else if (reply.type === 'value') {
      floor.observeRead(reply.position, entry.demandedFloor);
      this.end(entry, reply, false);
    } else {
      floor.raise(reply.position);
      this.end(entry, reply, reply.outcome === 'unknown' || reply.outcome === 'failed');
    }
    return true;
  }

  keepTime(): void {
    const { turn } = this;
    if (turn.now >= this.checkAt) {
      this.checkAt = Infinity;
      for (const entry of this.inFlight.values()) {
        if (turn.now >= entry.deadline) this.expire(entry);
        else this.checkAt = Math.min(this.checkAt, entry.deadline);
      }
    }
    turn.wakeBy(this.checkAt);
  }

  cancel(call: Call, failure: Failure): void {
    const entry = this.inFlight.get(call.id);
    if (entry) this.fail(entry, failure);
  }

  failAll(failure: Failure): void {
    for (const entry of this.inFlight.valuesInOrder()) this.fail(entry, failure);
  }

  private reasonToRefuse(call: Call): string | undefined {
    if (this.inFlight.size >= LIMITS.callsPerClient) {
      return `this client has ${LIMITS.callsPerClient} calls in flight`;
    }
    return call.type === 'write' && this.numbers.isFull ? TOO_MANY_GIVEN_UP : undefined;
  }

  private send(entry: InFlight): void {
    const { uplink, floor, clientId: client } = this.client;
    const { call, wasSent: resent } = entry;
    const { id, key } = call;
    entry.wasSent = true;
    if (call.type === 'read') {
      entry.demandedFloor = Math.max(floor.position, call.after);
      uplink.send({ type: 'read', id, key, critical: call.critical, floor: entry.demandedFloor });
    } else {
      const { change, number } = call;
      const { settledBelow, abandoned } = this.numbers;
      uplink.send({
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
  }

  private expire(entry: InFlight): void {
    const { key, timeoutMs } = entry.call;
    const reason = `no answer within ${Math.round(timeoutMs)} ms`;
    this.turn.notice({ type: 'timeout', of: 'call', key });
    this.fail(entry, { type: 'failure', code: 'UNAVAILABLE', reason, isSilence: true });
  }

  /** Once a write has left, only the database can say that it was not written. */
  private fail(entry: InFlight, failure: Failure): void {
    const mayCommit = entry.call.type === 'write' && entry.wasSent;
    this.end(entry, mayCommit ? { ...failure, code: 'OUTCOME_UNKNOWN' } : failure, mayCommit);
  }

  private end({ call }: InFlight, answer: Answer, isAbandoned: boolean): void {
    this.inFlight.delete(call.id);
    if (call.type === 'write') this.numbers.end(call.number, isAbandoned);
    this.deliver(call, answer);
  }

  private deliver(to: Call, answer: Answer): void {
    this.turn.emit({ type: 'deliver', to, answer, via: this.client.uplink.parent });
  }
}
