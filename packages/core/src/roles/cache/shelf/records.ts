import { withRoomFor } from './shelf.ts';
import { Slabs } from './slabs.ts';

// A record is its slot (4 bytes), its key's length (2), its value's length plus one or 0 for an
// absent key (4), and then the key and the value as UTF-8.
const KEY_LENGTH_AT = 4;
const VALUE_LENGTH_AT = 6;
export const HEADER_BYTES = 10;

const SEGMENT_BYTES = 64 * 1024;
/** A larger record gets a segment of its own, so that little is lost at the end of a shared one. */
const LARGEST_SHARED_BYTES = SEGMENT_BYTES / 8;
/** Dead records may take up this share of the segments. Less waste would mean more copying. */
export const WASTE = 0.2;
const NOWHERE = 0xffff_ffff;

interface Segment {
  readonly id: number;
  readonly bytes: Buffer;
  used: number;
  live: number;
}

/**
 * Keys and values as bytes outside the JavaScript heap, appended to segments. When too much is
 * dead, a segment's survivors move to the end and the segment is used again. Unlike free lists by
 * size, this gives the memory back whichever way the sizes of values drift.
 */
export class Records {
  private readonly segments: (Segment | undefined)[] = [];
  private readonly freeIds: number[] = [];
  private tail: Segment | undefined;
  private readonly slabs = new Slabs(SEGMENT_BYTES);
  private segmentOf = new Uint32Array(0);
  private offsetOf = new Uint16Array(0);
  private liveBytes = 0;
  private deadBytes = 0;
  private cursor = 0;

  write(slot: number, key: string, value: string | null): void {
    const keyBytes = Buffer.byteLength(key);
    const valueBytes = value === null ? 0 : Buffer.byteLength(value);
    this.compact();
    const { bytes } = this.place(slot, HEADER_BYTES + keyBytes + valueBytes);
    const at = this.offsetOf[slot] as number;
    bytes.writeUInt32LE(slot, at);
    bytes.writeUInt16LE(keyBytes, at + KEY_LENGTH_AT);
    bytes.writeUInt32LE(value === null ? 0 : valueBytes + 1, at + VALUE_LENGTH_AT);
    bytes.write(key, at + HEADER_BYTES);
    if (value) bytes.write(value, at + HEADER_BYTES + keyBytes);
  }

  erase(slot: number): void {
    const segment = this.segmentAt(slot);
    const size = sizeOf(segment.bytes, this.offsetOf[slot] as number);
    this.segmentOf[slot] = NOWHERE;
    segment.live -= size;
    this.liveBytes -= size;
    this.deadBytes += size;
    if (segment.live === 0 && segment !== this.tail) this.retire(segment);
  }

  key(slot: number): string {
    const { bytes } = this.segmentAt(slot);
    const at = this.offsetOf[slot] as number;
    const start = at + HEADER_BYTES;
    return bytes.toString(undefined, start, start + bytes.readUInt16LE(at + KEY_LENGTH_AT));
  }

  hasKey(slot: number, key: string): boolean {
    const { bytes } = this.segmentAt(slot);
    const start = (this.offsetOf[slot] as number) + HEADER_BYTES;
    for (let index = 0; index < key.length; index++) {
      const unit = key.charCodeAt(index);
      if (unit >= 0x80) return this.key(slot) === key;
      if (unit !== bytes[start + index]) return false;
    }
    return bytes.readUInt16LE(start - HEADER_BYTES + KEY_LENGTH_AT) === key.length;
  }

  value(slot: number): string | null {
    const { bytes } = this.segmentAt(slot);
    const at = this.offsetOf[slot] as number;
    const length = bytes.readUInt32LE(at + VALUE_LENGTH_AT) - 1;
    const start = at + HEADER_BYTES + bytes.readUInt16LE(at + KEY_LENGTH_AT);
    return length < 0 ? null : bytes.toString(undefined, start, start + length);
  }

  private segmentAt(slot: number): Segment {
    return this.segments[this.segmentOf[slot] as number] as Segment;
  }

  private place(slot: number, size: number): Segment {
    const segment = size > LARGEST_SHARED_BYTES ? this.open(size) : this.tailWithRoomFor(size);
    this.segmentOf = withRoomFor(slot, this.segmentOf);
    this.offsetOf = withRoomFor(slot, this.offsetOf);
    this.segmentOf[slot] = segment.id;
    this.offsetOf[slot] = segment.used;
    segment.used += size;
    segment.live += size;
    this.liveBytes += size;
    return segment;
  }

  private tailWithRoomFor(size: number): Segment {
    const { tail } = this;
    if (tail && tail.used + size <= SEGMENT_BYTES) return tail;
    if (tail?.live === 0) this.retire(tail);
    return (this.tail = this.open(SEGMENT_BYTES));
  }

  private open(size: number): Segment {
    const id = this.freeIds.pop() ?? this.segments.length;
    const bytes = size === SEGMENT_BYTES ? this.slabs.take() : Buffer.allocUnsafeSlow(size);
    return (this.segments[id] = { id, bytes, used: 0, live: 0 });
  }

  private retire({ id, bytes, used }: Segment): void {
    this.deadBytes -= used;
    this.segments[id] = undefined;
    this.freeIds.push(id);
    if (bytes.length === SEGMENT_BYTES) this.slabs.giveBack(bytes);
  }

  /** If the whole is too wasteful even without the tail, so is some other segment. */
  private compact(): void {
    const { segments } = this;
    if (this.deadBytes - SEGMENT_BYTES <= WASTE * (this.liveBytes + this.deadBytes)) return;
    for (let tried = 0; tried < segments.length; tried++) {
      const segment = segments[(this.cursor = (this.cursor + 1) % segments.length)];
      if (segment && segment !== this.tail && segment.live < (1 - WASTE) * segment.used) {
        return this.evacuate(segment);
      }
    }
  }

  private evacuate({ id, bytes, used }: Segment): void {
    const survivors: [slot: number, start: number, end: number][] = [];
    for (let at = 0, end; at < used; at = end) {
      const slot = bytes.readUInt32LE(at);
      end = at + sizeOf(bytes, at);
      if (this.segmentOf[slot] === id && this.offsetOf[slot] === at)
        survivors.push([slot, at, end]);
    }
    for (const [slot, start, end] of survivors) {
      // Erasing the last one gives this very buffer back, and `copy` allows for the overlap.
      this.erase(slot);
      bytes.copy(this.place(slot, end - start).bytes, this.offsetOf[slot], start, end);
    }
  }
}

function sizeOf(bytes: Buffer, at: number): number {
  const valueBytes = Math.max(0, bytes.readUInt32LE(at + VALUE_LENGTH_AT) - 1);
  return HEADER_BYTES + bytes.readUInt16LE(at + KEY_LENGTH_AT) + valueBytes;
}
