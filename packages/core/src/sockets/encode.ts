import type { Packet } from '../ports/transport.ts';
import { BATCH_BYTES } from './limits.ts';

/** The longest that a tag is, with the number or the length that follows it. */
const HEAD_BYTES = 9;
/** Up to this length, copying a string here beats a call into Node.js. */
const SHORT_STRING = 64;

let slab = Buffer.alloc(0);
let view = new DataView(slab.buffer);
let used = 0;

/**
 * A packet as a MessagePack array of scalars. The result is a view of a large shared buffer, which
 * is never written twice, but which it keeps alive.
 */
export function encodePacket(packet: Packet): Buffer {
  const room = roomFor(packet);
  if (used + room > slab.length) useSlab(Math.max(room, BATCH_BYTES));
  const start = used;
  let at = packet.length < 16 ? tag(start, 0x90 | packet.length) : long(start, 0xdc, packet.length);
  // By index, which for these mixed arrays takes a third less time in all than `for...of`.
  for (let index = 0; index < packet.length; index++) {
    const item = packet[index];
    if (typeof item === 'string') at = string(at, item);
    else if (typeof item === 'number') at = number(at, item);
    else at = tag(at, item ? 0xc3 : item === false ? 0xc2 : 0xc0);
  }
  used = at;
  const bytes = slab.subarray(start, at);
  if (slab.length > BATCH_BYTES) useSlab(0);
  return bytes;
}

function useSlab(bytes: number): void {
  slab = Buffer.allocUnsafeSlow(bytes);
  view = new DataView(slab.buffer, slab.byteOffset, bytes);
  used = 0;
}

function roomFor(packet: Packet): number {
  let units = 0;
  for (let index = 0; index < packet.length; index++) {
    const item = packet[index];
    if (typeof item === 'string') units += item.length;
  }
  return HEAD_BYTES * (packet.length + 1) + 3 * units;
}

// Each of these writes at an offset, and returns the next.

function tag(at: number, value: number): number {
  slab[at] = value;
  return at + 1;
}

/** The tag for 32 bits always follows the one for 16. */
function long(at: number, tagFor16Bits: number, value: number): number {
  if (value > 0xffff) {
    view.setUint32(tag(at, tagFor16Bits + 1), value);
    return at + 5;
  }
  view.setUint16(tag(at, tagFor16Bits), value);
  return at + 3;
}

function number(at: number, value: number): number {
  if (value >>> 0 === value) return value < 0x80 ? tag(at, value) : long(at, 0xcd, value);
  if (value >> 0 === value && value >= -32) return tag(at, value & 0xff);
  view.setFloat64(tag(at, 0xcb), value);
  return at + 9;
}

function string(at: number, text: string): number {
  const { length } = text;
  if (length <= SHORT_STRING) {
    const bytes = slab;
    const start = length < 32 ? tag(at, 0xa0 | length) : tag(tag(at, 0xd9), length);
    let anyBits = 0;
    for (let index = 0; index < length; index++) {
      anyBits |= bytes[start + index] = text.charCodeAt(index);
    }
    if (anyBits < 0x80) return start + length;
  }
  // The head has room for the most that the text can take, so that it need not be measured first.
  const isLong = 3 * length > 0xffff;
  const start = at + (isLong ? 5 : 3);
  const written = slab.write(text, start);
  if (isLong) view.setUint32(tag(at, 0xdb), written);
  else view.setUint16(tag(at, 0xda), written);
  return start + written;
}
