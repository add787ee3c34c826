// On the wire, a frame follows its length in four bytes, the most significant first.

export const HEAD_BYTES = 4;

export function frameOf(parts: readonly Buffer[], bytes: number): Buffer {
  const frame = Buffer.allocUnsafe(HEAD_BYTES + bytes);
  let at = frame.writeUInt32BE(bytes);
  for (const part of parts) {
    frame.set(part, at);
    at += part.length;
  }
  return frame;
}

/** Cuts a stream into frames. Only a frame that spans chunks is copied, and only once. */
export class FrameSplitter {
  private readonly head = Buffer.alloc(HEAD_BYTES);
  /** The head or the frame that is being filled. */
  private part: Buffer = this.head;
  private filled = 0;

  constructor(
    private readonly maxFrameBytes: number,
    private readonly handle: (frame: Buffer) => void,
  ) {}

  /** False if a frame is too large, after which the stream makes no sense. */
  push(chunk: Buffer): boolean {
    let at = 0;
    while (at < chunk.length) {
      let length: number;
      if (this.part === this.head && this.filled === 0 && at + HEAD_BYTES <= chunk.length) {
        length = chunk.readUInt32BE(at);
        at += HEAD_BYTES;
      } else {
        const { part } = this;
        const copied = chunk.copy(part, this.filled, at);
        at += copied;
        this.filled += copied;
        if (this.filled < part.length) break;
        this.part = this.head;
        this.filled = 0;
        if (part !== this.head) {
          this.handle(part);
          continue;
        }
        length = part.readUInt32BE();
      }
      if (length > this.maxFrameBytes) return false;
      if (at + length <= chunk.length) this.handle(chunk.subarray(at, (at += length)));
      else this.part = Buffer.allocUnsafe(length);
    }
    return true;
  }
}
