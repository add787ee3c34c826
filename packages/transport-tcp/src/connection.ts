import type { Socket } from 'node:net';
import { MAX_FRAME_BYTES, Watchdog } from '@cachetree/core/sockets/internal';
import type { Offer, Patience, Timing } from '@cachetree/core/sockets/internal';
import { frameOf, FrameSplitter } from './frames.ts';

/** Past this, frames wait in the outbox, where they can still be dropped. */
const MAX_UNWRITTEN_BYTES = 4 * 2 ** 20;
/** Bounds what tiny writes cost, such as the answers to a peer that probes and never reads. */
const MAX_UNWRITTEN_FRAMES = 4096;

/** The one byte that MessagePack never uses asks for a sign of life. An empty frame is one. */
const PROBE_BYTE = 0xc1;
const PROBE = frameOf([Buffer.of(PROBE_BYTE)], 1);
const SIGN_OF_LIFE = frameOf([], 0);

export interface ConnectionEvents {
  /** `frame` is missing if it was too large. */
  frame(frame: Buffer | undefined): void;
  closed(wasSilent: boolean): void;
}

/** A socket whose handshake is done. Both ends are alike from then on. */
export class Connection {
  private readonly watchdog: Watchdog;
  private queuedFrames = 0;
  private wasSilent = false;

  constructor(
    private readonly socket: Socket,
    private readonly timing: Timing,
    private readonly events: ConnectionEvents,
    patience?: Patience,
  ) {
    this.watchdog = new Watchdog(
      timing.beatMs,
      {
        probe: () => this.write(PROBE),
        hangUp: () => {
          this.wasSilent = true;
          this.destroy();
        },
      },
      patience,
    );
    const splitter = new FrameSplitter(MAX_FRAME_BYTES, (frame) => this.take(frame));
    socket.on('data', (chunk: Buffer) => {
      this.watchdog.heard();
      if (splitter.push(chunk)) return;
      this.destroy();
      events.frame(undefined);
    });
    // A peer that has said its last reads no more, so nothing is worth waiting for.
    socket.on('end', () => this.destroy());
    socket.on('close', () => {
      this.watchdog.stop();
      events.closed(this.wasSilent);
    });
    socket.resume();
    this.watchdog.start();
  }

  offer(frame: Buffer): Offer {
    if (!this.socket.writable) return 'unconnected';
    if (this.socket.writableLength > MAX_UNWRITTEN_BYTES || !this.write(frame)) return 'full';
    this.watchdog.sent(frame.length);
    return 'taken';
  }

  destroy(): void {
    this.socket.destroy();
  }

  /** Reads on until the peer closes too: closing with bytes unread would discard the last writes. */
  async close(): Promise<void> {
    const { socket } = this;
    if (socket.closed) return;
    const timer = setTimeout(() => this.destroy(), this.timing.lingerMs);
    await new Promise((resolve) => socket.once('close', resolve).end());
    clearTimeout(timer);
  }

  private write(frame: Buffer): boolean {
    const { socket } = this;
    if (socket.writableLength === 0) this.queuedFrames = 0;
    if (this.queuedFrames >= MAX_UNWRITTEN_FRAMES || !socket.writable) return false;
    this.queuedFrames++;
    socket.write(frame);
    return true;
  }

  private take(frame: Buffer): void {
    if (frame.length === 0 || this.socket.destroyed) return;
    if (frame.length === 1 && frame[0] === PROBE_BYTE) return void this.write(SIGN_OF_LIFE);
    try {
      this.events.frame(frame);
    } catch (error) {
      // A bug in the receiver, which must not cost the stream its place.
      void Promise.reject(error);
    }
  }
}
