import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { BEAT } from './codec.ts';
import { BATCH_BYTES, BYTES_PER_COUNTED_FRAME, MAX_OUTBOX_BYTES } from './limits.ts';
import { MAX_PACKETS_PER_FRAME, type Timing } from './limits.ts';

/** What became of a frame. Only `gone` is not worth another try. */
export type Offer = 'taken' | 'full' | 'unconnected' | 'gone';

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
    private readonly offer: (frame: Buffer) => Promise<Offer>,
    private readonly timing: Timing,
  ) {}

  get isEmpty(): boolean {
    return this.frames.length === 0 && this.batch.length === 0;
  }

  add(packet: Buffer, endsFrame = false): void {
    if (this.frameBytes + this.batchBytes + packet.length > MAX_OUTBOX_BYTES) return;
    const isBatchFull =
      this.batchBytes + packet.length > BATCH_BYTES || this.batch.length === MAX_PACKETS_PER_FRAME;
    if (isBatchFull) this.seal();
    this.batch.push(packet);
    this.batchBytes += packet.length;
    if (endsFrame) this.seal();
  }

  /** Resolves once everything that was waiting has been taken or dropped. One call at a time. */
  async drain(): Promise<void> {
    let blockedAtMs: number | undefined;
    this.seal();
    for (let frame = this.frames[0]; frame; frame = this.frames[0]) {
      const offer = await this.offer(frame.bytes);
      if (offer === 'taken') {
        this.shift();
        blockedAtMs = undefined;
      } else if (offer === 'gone') {
        this.dropSealedBy(Infinity);
      } else {
        const nowMs = performance.now();
        const blockedMs = nowMs - (blockedAtMs ??= nowMs);
        const waitMs = offer === 'full' ? this.timing.stallWaitMs : this.timing.connectWaitMs;
        if (blockedMs > waitMs) this.dropSealedBy(nowMs - waitMs);
        await sleep(Math.min(blockedMs / 4, MAX_RETRY_MS));
        this.seal();
      }
    }
  }

  /** Always copies: ZeroMQ holds on to the buffer, which must not be the encoder's large one. */
  private seal(): void {
    if (this.batch.length === 0) return;
    this.push(Buffer.concat(this.batch, this.batchBytes));
    const beats = Math.floor(this.batchBytes / BYTES_PER_COUNTED_FRAME);
    for (let beat = 0; beat < beats; beat++) this.push(BEAT);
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
