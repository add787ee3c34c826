import type { Packet } from '../ports/transport.ts';
import { MAX_PACKETS_PER_FRAME } from './limits.ts';

// A frame is one or more packets back to back, each a MessagePack array of scalars.

/** The packets of a frame, or `undefined` if any part of it is malformed. */
export function decodeFrame(frame: Buffer): Packet[] | undefined {
  try {
    return new FrameReader(frame).packets();
  } catch {
    return undefined;
  }
}

/** Room for a string of each length up to which building it here beats a call into Node.js. */
const SHORT_STRINGS = Array.from({ length: 25 }, (_, length) => Array.from({ length }, () => 0));

/**
 * A general decoder does not suit bytes from a socket that end up in a cache: it builds objects of
 * any shape, and its strings are slices that keep their neighbours alive.
 */
class FrameReader {
  private offset = 0;

  private readonly view: DataView;

  constructor(private readonly frame: Buffer) {
    this.view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  }

  packets(): Packet[] {
    const packets: Packet[] = [];
    do {
      if (packets.push(this.packet()) > MAX_PACKETS_PER_FRAME) throw new Error('too many packets');
    } while (this.offset < this.frame.length);
    return packets;
  }

  private packet(): Packet {
    const length = this.arrayLength();
    if (length > this.frame.length - this.offset) throw new Error('more items than bytes');
    const packet = new Array<Packet[number]>(length);
    for (let index = 0; index < length; index++) {
      // Many scalars are small numbers, which are their own tags and are spared a call.
      const tag = this.byte();
      packet[index] = tag < 0x80 ? tag : this.scalar(tag);
    }
    return packet;
  }

  private arrayLength(): number {
    const tag = this.byte();
    if (tag >> 4 === 0x9) return tag & 0x0f;
    if (tag === 0xdc) return this.view.getUint16(this.take(2));
    if (tag === 0xdd) return this.view.getUint32(this.take(4));
    throw new Error('not an array');
  }

  private scalar(tag: number): Packet[number] {
    if (tag >= 0xe0) return tag - 0x100;
    if (tag >> 5 === 0b101) return this.string(tag & 0x1f);
    // prettier-ignore
    switch (tag) {
      case 0xc0: return null;
      case 0xc2: return false;
      case 0xc3: return true;
      case 0xcb: return this.view.getFloat64(this.take(8));
      case 0xcc: return this.byte();
      case 0xcd: return this.view.getUint16(this.take(2));
      case 0xce: return this.view.getUint32(this.take(4));
      case 0xd0: return this.view.getInt8(this.take(1));
      case 0xd1: return this.view.getInt16(this.take(2));
      case 0xd2: return this.view.getInt32(this.take(4));
      case 0xd9: return this.string(this.byte());
      case 0xda: return this.string(this.view.getUint16(this.take(2)));
      case 0xdb: return this.string(this.view.getUint32(this.take(4)));
      default: throw new Error('not a scalar');
    }
  }

  private string(bytes: number): string {
    const { frame } = this;
    const start = this.take(bytes);
    const end = start + bytes;
    const codes = SHORT_STRINGS[bytes];
    if (codes) {
      let anyBits = 0;
      for (let index = 0; index < bytes; index++) {
        anyBits |= codes[index] = frame[start + index] as number;
      }
      if (anyBits < 0x80) return String.fromCharCode(...codes);
    }
    // No encoding means UTF-8, and spares looking one up by name.
    return frame.toString(undefined, start, end);
  }

  private byte(): number {
    return this.frame[this.take(1)] as number;
  }

  /** Steps over some bytes, and returns where they start. */
  private take(bytes: number): number {
    const start = this.offset;
    this.offset += bytes;
    if (this.offset > this.frame.length) throw new Error('cut off');
    return start;
  }
}
