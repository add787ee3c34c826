import { LIMITS } from '../../protocol/limits.ts';
import type { Read } from '../../protocol/messages.ts';

interface Deferred {
  readonly read: Read;
  readonly bytes: number;
}

/**
 * Gives its oldest and its newest in turn. So none starves, and a new read does not wait behind a
 * burst, which may be another client's or one that its caller has given up.
 */
class BothEnds {
  private items: Deferred[] = [];
  private oldest = 0;
  private takesNewest = false;

  get size(): number {
    return this.items.length - this.oldest;
  }

  add(item: Deferred): void {
    this.items.push(item);
  }

  take(): Deferred {
    if (this.oldest > this.size) [this.items, this.oldest] = [this.items.slice(this.oldest), 0];
    this.takesNewest = !this.takesNewest;
    return (this.takesNewest ? this.items.pop() : this.items[this.oldest++]) as Deferred;
  }
}

/**
 * Paces the values that a parent sends to one child, to the speed at which the child takes them in.
 *
 * A reply is true only at its place in the link (rule 2), so it cannot be kept for later. What waits
 * is the read, which is served again once there is room for a value of the size that it had.
 */
export class ReplyWindow {
  /** The bytes of values sent, and those that the child has said that it received. */
  sentBytes = 0;
  receivedBytes = 0;
  private readonly modest = new BothEnds();
  private readonly large = new BothEnds();
  /** What the modest reads may take before the next large one has its turn. */
  private owedBytes = 0;
  /** By id: reads that are being served again. Room is kept for each, so none waits for it twice. */
  private readonly resumed = new Map<number, number>();
  private reservedBytes = 0;

  get anyWaiting(): boolean {
    return this.modest.size + this.large.size > 0;
  }

  /** The size that a read's value had, if this is its second serving; otherwise 0. */
  reservedFor({ id }: Read): number {
    return this.resumed.size === 0 ? 0 : (this.resumed.get(id) ?? 0);
  }

  /** The largest value that may be sent now in reply to this read. */
  roomFor(read: Read): number {
    const isFree = this.isOpen && !this.anyWaiting;
    return isFree || this.reservedFor(read) > 0 ? Infinity : LIMITS.unpacedReplyBytes;
  }

  /** The read has been answered, or is about to wait again. */
  finish(read: Read): void {
    if (this.resumed.size === 0) return;
    this.reservedBytes -= this.reservedFor(read);
    this.resumed.delete(read.id);
  }

  postpone(read: Read, bytes: number): void {
    (bytes > LIMITS.modestReplyBytes ? this.large : this.modest).add({ read, bytes });
  }

  /** The reads that there is room for. It looks at the room again after each. */
  *resume(): Generator<Read> {
    while (this.isOpen && this.anyWaiting) {
      const isModest = this.large.size === 0 || (this.modest.size > 0 && this.owedBytes > 0);
      const next = (isModest ? this.modest : this.large).take();
      this.owedBytes = isModest ? this.owedBytes - next.bytes : next.bytes;
      this.resumed.set(next.read.id, next.bytes);
      this.reservedBytes += next.bytes;
      yield next.read;
    }
  }

  /** Empties the queues. */
  *abandon(): Generator<Read> {
    for (const queue of [this.modest, this.large]) while (queue.size > 0) yield queue.take().read;
  }

  private get isOpen(): boolean {
    return this.sentBytes - this.receivedBytes + this.reservedBytes < LIMITS.replyWindowBytes;
  }
}
