import { LIMITS } from '../../protocol/limits.ts';
import { UNSEQUENCED, weightOf } from '../../protocol/messages.ts';
import type { Batch, BatchOf, Message } from '../../protocol/messages.ts';
import type { Timing } from '../../protocol/timing.ts';
import type { Turn } from '../turn.ts';

export interface LinkAddress {
  readonly peer: string;
  readonly link: string;
}

/** One end of a link: it numbers what it sends, and notices a gap or silence (rule 3). */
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
    protected readonly turn: Turn,
    private readonly direction: BatchOf<Out>['type'],
    address: LinkAddress,
  ) {
    this.peer = address.peer;
    this.link = address.link;
    this.timing = turn.timing;
    this.heardAt = turn.now;
  }

  get silentAt(): number {
    return this.heardAt + this.timing.silenceMs;
  }

  get isSilent(): boolean {
    return this.turn.now >= this.silentAt;
  }

  send(message: Out): void {
    this.sent++;
    const hasRoom = this.sentBytes < this.openUntilBytes && this.open.length < LIMITS.batchMessages;
    // A batch goes into the turn's effects with its first message, and grows until the turn ends.
    if (hasRoom && this.openInTurn === this.turn.serial) {
      this.open.push(message);
    } else {
      this.open = [message];
      this.openInTurn = this.turn.serial;
      this.openUntilBytes = this.sentBytes + LIMITS.batchBytes;
      const { direction: type, peer, link, sent: seq, open: messages } = this;
      this.turn.emit({ type, peer, link, seq, messages } as Batch);
    }
    this.sentBytes += weightOf(message);
  }

  /**
   * Takes in the next batch, or says why the link is over. Silence counts here as well as on the
   * tick: a node that wakes from a pause must not act on what queued up while it slept.
   */
  accept(batch: Batch): 'gap' | 'silence' | undefined {
    if (this.isSilent) return 'silence';
    if (batch.seq !== this.received + 1) return 'gap';
    this.received += batch.messages.length;
    this.heardAt = this.turn.now;
    return undefined;
  }
}

export function sendUnsequenced<M extends Message>(
  turn: Turn,
  type: BatchOf<M>['type'],
  { peer, link }: LinkAddress,
  message: M,
): void {
  turn.emit({ type, peer, link, seq: UNSEQUENCED, messages: [message] } as Batch);
}
