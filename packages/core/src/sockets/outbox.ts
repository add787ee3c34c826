import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { BATCH_BYTES, MAX_OUTBOX_BYTES, MAX_PACKETS_PER_FRAME, type Timing } from './limits.ts';

/** What became of a frame. Only `gone` is not worth another try. */
export type Offer = 'taken' | 'full' | 'unconnected' | 'gone';

/** How a transport wants its packets. */
export interface Framing {
  readonly timing: Timing;
  /** Must copy: a frame may wait for long, and the packets are views of the encoder's buffer. */
  framesOf(packets: readonly Buffer[], bytes: number): Buffer[];
  /** Packets that wait do not keep the process alive. */
  readonly isBackground?: boolean;
}

interface Frame {
  readonly bytes: Buffer;
  readonly sealedAtMs: number;
}

/** What a waiting buffer costs beyond its contents, so that tiny ones are bounded too. */
const OVERHEAD_BYTES = 256;
const MAX_RETRY_MS = 8;

/** The packets that wait for one peer, bounded in bytes and in time. */
export class Outbox {
  private readonly frames: Frame[] = [];
  private batch: Buffer[] = [];
  private batchBytes = 0;
  private frameBytes = 0;

  constructor(
    private readonly offer: (frame: Buffer) => Offer | Promise<Offer>,
    private readonly framing: Framing,
  ) {}

  get isEmpty(): boolean {
    return this.frames.length === 0 && this.batch.length === 0;
  }

  add(packet: Buffer, endsFrame: boolean): void {
    if (this.frameBytes + this.batchBytes + packet.length > MAX_OUTBOX_BYTES) return;
    const isBatchFull =
      this.batchBytes + packet.length > BATCH_BYTES || this.batch.length === MAX_PACKETS_PER_FRAME;
    if (isBatchFull) this.seal();
    this.batch.push(packet);
    this.batchBytes += packet.length;
    if (endsFrame) this.seal();
  }

  /**
   * Resolves once everything that was waiting has been taken or dropped. One call at a time. What is
   * taken at once has gone by the time this returns.
   */
  async drain(): Promise<void> {
    const { timing, isBackground } = this.framing;
    let blockedAtMs: number | undefined;
    this.seal();
    for (let frame = this.frames[0]; frame; frame = this.frames[0]) {
      let offer = this.offer(frame.bytes);
      if (typeof offer !== 'string') offer = await offer;
      if (offer === 'taken') {
        this.shift();
        blockedAtMs = undefined;
      } else if (offer === 'gone') {
        this.dropSealedBy(Infinity);
      } else {
        const nowMs = performance.now();
        const blockedMs = nowMs - (blockedAtMs ??= nowMs);
        const waitMs = offer === 'full' ? timing.stallWaitMs : timing.connectWaitMs;
        if (blockedMs > waitMs) this.dropSealedBy(nowMs - waitMs);
        await sleep(Math.min(blockedMs / 4, MAX_RETRY_MS), undefined, { ref: !isBackground });
        this.seal();
      }
    }
  }

  private seal(): void {
    if (this.batch.length === 0) return;
    for (const frame of this.framing.framesOf(this.batch, this.batchBytes)) this.push(frame);
    this.batch = [];
    this.batchBytes = 0;
  }

  private push(bytes: Buffer): void {
    this.frames.push({ bytes, sealedAtMs: performance.now() });
    this.frameBytes += bytes.length + OVERHEAD_BYTES;
  }

  private shift(): void {
    this.frameBytes -= (this.frames.shift() as Frame).bytes.length + OVERHEAD_BYTES;
  }

  private dropSealedBy(timeMs: number): void {
    while (this.frames[0] && this.frames[0].sealedAtMs <= timeMs) this.shift();
  }
}
