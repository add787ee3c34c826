import type { Clock, Packet, Receiver } from '@cachetree/core';

const MAX_PACKETS_PER_LINK = 65_536;

interface Parcel {
  readonly packet: Packet;
  readonly dueMs: number;
  next: Parcel | undefined;
}

/** The packets on their way from one sender. Only the first has a timer, so none overtakes. */
interface Link {
  last: Parcel;
  length: number;
  cancel: () => void;
}

/** Everything on its way to one endpoint. */
export class Inbox {
  private readonly links = new Map<string, Link>();
  private isClosed = false;

  constructor(
    private readonly clock: Clock,
    private readonly receiver: Receiver,
  ) {}

  post(from: string, packet: Packet, delayMs: number): void {
    const parcel: Parcel = { packet, dueMs: this.clock.now() + delayMs, next: undefined };
    const link = this.links.get(from);
    if (!link) {
      const cancel = this.clock.setTimer(() => this.deliver(from, parcel), delayMs);
      this.links.set(from, { last: parcel, length: 1, cancel });
    } else if (link.length < MAX_PACKETS_PER_LINK) {
      link.last.next = parcel;
      link.last = parcel;
      link.length++;
    }
  }

  close(): void {
    this.isClosed = true;
    for (const link of this.links.values()) link.cancel();
    this.links.clear();
  }

  /** Hands over `first`, and the packets behind it that are due as well. */
  private deliver(from: string, first: Parcel): void {
    const link = this.links.get(from) as Link;
    const nowMs = this.clock.now();
    let last = first;
    for (link.length--; last.next && last.next.dueMs <= nowMs; link.length--) last = last.next;

    // The link is put in order first, because the receiver may send or close.
    const { next } = last;
    last.next = undefined;
    if (next) link.cancel = this.clock.setTimer(() => this.deliver(from, next), next.dueMs - nowMs);
    else this.links.delete(from);

    for (let parcel: Parcel | undefined = first; parcel && !this.isClosed; parcel = parcel.next) {
      this.receiver.receive(from, parcel.packet);
    }
  }
}
