import type { Attach, Down, Read, Refused, Value } from '../../protocol/messages.ts';
import type { Turn } from '../turn.ts';
import { Channel, type LinkAddress } from './channel.ts';
import { ReplyWindow } from './reply-window.ts';
import type { Workload } from './workload.ts';

/** Whoever answers the reads that come up a link. */
export interface Reader {
  readonly workload: Workload;
  read(link: ChildLink, read: Read): void;
}

/** A parent's end of the link to one child. */
export class ChildLink extends Channel<Down> {
  state: 'waiting' | 'attached' | 'ended' = 'waiting';
  /** How much of `sentBytes` the child has said that it received. */
  deliveredBytes = 0;
  readonly watched = new Set<string>();
  readonly window = new ReplyWindow();

  constructor(
    turn: Turn,
    address: LinkAddress,
    readonly request: Attach,
    private readonly reader: Reader,
    private readonly deferring: Set<ChildLink>,
  ) {
    super(turn, 'down', address);
  }

  get isAttached(): boolean {
    return this.state === 'attached';
  }

  get backlogBytes(): number {
    return this.sentBytes - this.deliveredBytes;
  }

  /** Replies often outlive the link that asked for them, so sending on an ended one is harmless. */
  override send(message: Down): void {
    if (this.isAttached) super.send(message);
  }

  /** Returns false if there is no room for the value, and the read will be served again. */
  answer(read: Read, reply: Value | Refused, roomBytes = this.window.roomFor(read)): boolean {
    const bytes = reply.type === 'value' ? (reply.value?.length ?? 0) : 0;
    if (bytes > roomBytes) return (this.defer(read, bytes), false);
    this.window.finish(read);
    this.window.sentBytes += bytes;
    this.send(reply);
    return true;
  }

  /** Serves the read again once there is room for a value of this size. */
  defer(read: Read, bytes: number): void {
    this.window.finish(read);
    if (!this.isAttached || !this.reader.workload.takeRead(this, read)) return;
    this.turn.notice({ type: 'deferred', key: read.key });
    this.window.defer(read, bytes);
    this.deferring.add(this);
  }

  resumeReads(): void {
    for (const read of this.window.resume()) {
      this.reader.workload.finishRead(read);
      this.reader.read(this, read);
    }
    if (!this.window.anyWaiting) this.deferring.delete(this);
  }

  end(): void {
    this.state = 'ended';
    this.deferring.delete(this);
    for (const read of this.window.abandon()) this.reader.workload.finishRead(read);
  }
}

/** A request, and the link on which its reply goes. */
export interface Asker<Request> {
  readonly link: ChildLink;
  readonly request: Request;
}
