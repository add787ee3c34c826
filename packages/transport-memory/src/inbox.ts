import type { Clock, Packet, Receiver } from '@cachetree/core';

const MAX_PACKETS_PER_LINK = 65_536;
const MAX_BYTES_PER_LINK = 128 * 2 ** 20;
/** How long a backlog may keep the event loop. In virtual time it takes no time at all. */
const MAX_BUSY_MS = 10;

interface Parcel {
  readonly packet: Packet;
  readonly bytes: number;
  readonly dueMs: number;
  next: Parcel | undefined;
}

/** The packets on their way from one sender. Only the first has a timer, so none overtakes. */
interface Link {
  first: Parcel;
  last: Parcel;
  length: number;
  bytes: number;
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
    if (this.isClosed) return;
    const dueMs = this.clock.now() + delayMs;
    this.append(from, { packet, bytes: bytesOf(packet), dueMs, next: undefined }, delayMs);
  }

  close(): void {
    this.isClosed = true;
    for (const link of this.links.values()) link.cancel();
    this.links.clear();
  }

  private append(from: string, parcel: Parcel, delayMs: number): void {
    const { bytes } = parcel;
    const link = this.links.get(from);
    if (!link) {
      const cancel = this.clock.setTimer(() => this.deliver(from), delayMs);
      this.links.set(from, { first: parcel, last: parcel, length: 1, bytes, cancel });
    } else if (link.length < MAX_PACKETS_PER_LINK && link.bytes + bytes <= MAX_BYTES_PER_LINK) {
      link.last.next = parcel;
      link.last = parcel;
      link.length++;
      link.bytes += bytes;
    }
  }

  /** Hands over the link's first packet, and those behind it that are due as well. */
  private deliver(from: string): void {
    const nowMs = this.clock.now();
    // The link is put in order first, because the receiver may send or close.
    let parcel: Parcel | undefined = this.takeDue(from, nowMs);
    while (parcel) {
      this.receiver.receive(from, parcel.packet);
      parcel = this.isClosed ? undefined : parcel.next;
      if (parcel && this.clock.now() > nowMs + MAX_BUSY_MS) return this.putBack(from, parcel);
    }
  }

  private takeDue(from: string, nowMs: number): Parcel {
    const link = this.links.get(from) as Link;
    const { first } = link;
    let last = first;
    for (; ; last = last.next) {
      link.length--;
      link.bytes -= last.bytes;
      if (!last.next || last.next.dueMs > nowMs) break;
    }
    if (last.next) {
      link.first = last.next;
      link.cancel = this.clock.setTimer(() => this.deliver(from), last.next.dueMs - nowMs);
    } else {
      this.links.delete(from);
    }
    last.next = undefined;
    return first;
  }

  /** Leaves these for the next turn of the event loop, ahead of whatever else is on the link. */
  private putBack(from: string, rest: Parcel): void {
    const later = this.links.get(from);
    later?.cancel();
    this.links.delete(from);
    for (let parcel of [rest, later?.first]) {
      while (parcel) {
        const { next } = parcel;
        parcel.next = undefined;
        this.append(from, parcel, 0);
        parcel = next;
      }
    }
  }
}

/** An estimate that never reads a string: a byte for each character, and eight for each field. */
function bytesOf(packet: Packet): number {
  let bytes = 8 * packet.length;
  for (const field of packet) if (typeof field === 'string') bytes += field.length;
  return bytes;
}
