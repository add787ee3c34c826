import { LIMITS } from '../../protocol/limits.ts';
import { UNSEQUENCED } from '../../protocol/messages.ts';
import type { Batch, BatchOf, Message } from '../../protocol/messages.ts';
import type { Timing } from '../../protocol/timing.ts';
import { weightOf } from '../../protocol/weights.ts';
import type { Send } from '../act.ts';
import type { Time } from '../time.ts';

export interface LinkAddress {
  readonly peer: string;
  readonly link: string;
}

/**
 * One end of a link. Both ends number their messages, and a gap or half a term of silence ends it.
 * So whatever a node acts on, it has acted on everything that was sent before (rule 3).
 */
export class Channel<Out extends Message> implements LinkAddress {
  readonly peer: string;
  readonly link: string;
  timing: Timing;
  heardAt: number;
  sentBytes = 0;
  private sent = 0;
  private received = 0;
  private open: Out[] = [];
  private openInTurn = -1;
  private openUntilBytes = 0;

  constructor(
    private readonly time: Time,
    private readonly direction: BatchOf<Out>['type'],
    address: LinkAddress,
  ) {
    this.peer = address.peer;
    this.link = address.link;
    this.timing = time.timing;
    this.heardAt = time.now;
  }

  get silentAt(): number {
    return this.heardAt + this.timing.silenceMs;
  }

  get isSilent(): boolean {
    return this.time.now >= this.silentAt;
  }

  send(message: Out): Send {
    return { type: 'send', link: this, message };
  }

  /** Numbers a message. Returns the batch that it begins, unless it fits in one of this turn. */
  pack(message: Out, turn: number): Batch | undefined {
    const hasRoom = this.sentBytes < this.openUntilBytes && this.open.length < LIMITS.batchMessages;
    const before = this.sentBytes;
    this.sent++;
    this.sentBytes += weightOf(message);
    if (hasRoom && this.openInTurn === turn) return void this.open.push(message);
    this.open = [message];
    this.openInTurn = turn;
    this.openUntilBytes = before + LIMITS.batchBytes;
    const { direction: type, peer, link, sent: seq, open: messages } = this;
    return { type, peer, link, seq, messages } as Batch;
  }

  /**
   * Takes in the next batch, or says why the link is over. Silence counts here as well as on the
   * tick: a node that wakes from a pause must not act on what queued up while it slept.
   */
  accept(batch: Batch): 'gap' | 'silence' | undefined {
    if (this.isSilent) return 'silence';
    if (batch.seq !== this.received + 1) return 'gap';
    this.received += batch.messages.length;
    this.heardAt = this.time.now;
    return undefined;
  }
}

export function unsequenced<M extends Message>(
  type: BatchOf<M>['type'],
  { peer, link }: LinkAddress,
  message: M,
): Batch {
  return { type, peer, link, seq: UNSEQUENCED, messages: [message] } as Batch;
}
