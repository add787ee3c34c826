/** ZeroMQ counts frames, not bytes, so it gets few and the backlog waits in an outbox. */
export const FRAMES_PER_CONNECTION = 16;
/** A larger frame is followed by a beat for each this many bytes, so that the count bounds bytes. */
const BYTES_PER_COUNTED_FRAME = 2 ** 20;

/** A frame with no packet: the one byte that MessagePack never uses. A listener sends it back. */
export const BEAT = Buffer.of(0xc1);

export function isBeat(frame: Buffer | undefined): boolean {
  return frame?.length === 1 && frame[0] === BEAT[0];
}

export function framesOf(packets: readonly Buffer[], bytes: number): Buffer[] {
  const frames = [Buffer.concat(packets, bytes)];
  while (frames.length <= bytes / BYTES_PER_COUNTED_FRAME) frames.push(BEAT);
  return frames;
}
