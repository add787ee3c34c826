import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint, Packet, Receiver } from '../ports/transport.ts';
import { decodeFrame } from './decode.ts';
import { encodePacket } from './encode.ts';
import { flushScheduler } from './flush-scheduler.ts';
import { MAX_PACKET_BYTES, SCALARS_WORTH_A_FRAME } from './limits.ts';
import { Outbox, type Framing, type Offer } from './outbox.ts';

/** A transport's connections. */
export interface FrameRoutes {
  offer(to: string, frame: Buffer): Offer | Promise<Offer>;
  diagnose(node: string): string | undefined;
  /** From now on, a node that is down is not waited for. */
  stopRedialling(): void;
  /** From now on, every peer is `gone`. */
  close(): Promise<void>;
}

/** `frame` is missing if what came was not a frame. */
export type FrameHandler = (from: string, frame: Buffer | undefined) => void;

/** Turns packets into frames and back. */
export class FramedEndpoint<Routes extends FrameRoutes> implements Endpoint {
  readonly routes: Routes;
  /** Only for peers that have something waiting, so clients that leave are forgotten. */
  private readonly outboxes = new Map<string, Outbox>();
  /** Those whose outbox waits for the next flush. The others are draining. */
  private unflushed: string[] = [];
  private readonly requestFlush = flushScheduler(() => this.flush());
  private closing: Promise<void> | undefined;

  constructor(
    private readonly framing: Framing,
    private readonly receiver: Receiver,
    routesTo: (handle: FrameHandler) => Routes,
  ) {
    this.routes = routesTo((from, frame) => this.deliver(from, frame));
  }

  send(to: string, packet: Packet): void {
    if (this.closing) return;
    const bytes = encodePacket(packet);
    if (bytes.length > MAX_PACKET_BYTES) return;
    let outbox = this.outboxes.get(to);
    if (!outbox) {
      outbox = new Outbox((frame) => this.routes.offer(to, frame), this.framing);
      this.outboxes.set(to, outbox);
      this.unflushed.push(to);
    }
    const isWorthAFrame = packet.length >= SCALARS_WORTH_A_FRAME;
    outbox.add(bytes, isWorthAFrame);
    if (isWorthAFrame) this.flush();
    else this.requestFlush();
  }

  diagnose(node: string): string | undefined {
    return this.routes.diagnose(node);
  }

  close(): Promise<void> {
    return (this.closing ??= this.drainAndClose());
  }

  private flushSoon(to: string): void {
    this.unflushed.push(to);
    this.requestFlush();
  }

  private flush(): void {
    const peers = this.unflushed;
    if (peers.length === 0) return;
    this.unflushed = [];
    for (const to of peers) {
      const outbox = this.outboxes.get(to) as Outbox;
      const drained = outbox.drain();
      if (outbox.isEmpty) this.outboxes.delete(to);
      else
        void drained.then(() => (outbox.isEmpty ? this.outboxes.delete(to) : this.flushSoon(to)));
    }
  }

  private deliver(from: string, frame: Buffer | undefined): void {
    if (this.closing) return;
    const packets = frame && decodeFrame(frame);
    if (!packets) return this.receiver.malformed();
    for (const packet of packets) if (!this.closing) this.receiver.receive(from, packet);
  }

  private async drainAndClose(): Promise<void> {
    this.routes.stopRedialling();
    const deadlineMs = performance.now() + this.framing.timing.lingerMs;
    while (this.outboxes.size > 0 && performance.now() < deadlineMs) await sleep(1);
    await this.routes.close();
    // Every outbox now finds its peer gone, at the end of its last pause.
    while (this.outboxes.size > 0) await sleep(1);
  }
}
