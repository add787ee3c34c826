import { heapBytesOf } from './text.ts';

// V8's sizes on a 64-bit machine, rounded up. A frozen array or object boxes each fraction.
const SLOT = 8;
const BOXED_NUMBER = 16;
const STRING = 24;
const ARRAY = 48;
const OBJECT = 56;
/** A hidden class for each field of a new shape, or a place in a dictionary, and the name. */
const NEW_FIELD = 160;
/** V8 keeps an object in a dictionary of its own from this many fields. */
const DICTIONARY_FIELDS = 128;
const SHAPE_BYTES_KEPT = 256 * 1024;

/**
 * Estimates the heap that decoded values take. Their text says little of it: `[]` is two characters
 * and 56 bytes, and an object costs several times more if no other has the same fields.
 */
export class Footprints {
  /** Lists of field names whose hidden classes an earlier value has paid for. */
  private readonly shapes = new Set<string>();
  private shapeBytes = 0;
  /** One of those. Most objects have the fields of the one before. */
  private lastShape: readonly string[] | undefined;

  of(root: unknown): number {
    const paidHere = new Set<string>();
    const pending = [root];
    let bytes = 0;
    while (pending.length > 0) {
      const next = pending.pop();
      bytes += SLOT;
      if (typeof next !== 'object' || next === null) {
        bytes += scalarBytes(next);
        continue;
      }
      bytes += Array.isArray(next) ? ARRAY : OBJECT + this.shapeCost(next, paidHere);
      for (const part of Object.values(next)) pending.push(part);
    }
    return bytes;
  }

  private shapeCost(object: object, paidHere: Set<string>): number {
    const names = Object.keys(object);
    const isBare = Object.getPrototypeOf(object) === null;
    if (!isBare && isSameList(names, this.lastShape)) return 0;
    const shape = JSON.stringify(names);
    const bytes = names.length * NEW_FIELD + heapBytesOf(shape);
    // Names that are numbers come first, and go in a table of the object's own.
    const hasOwnTable = names.length >= DICTIONARY_FIELDS || /^\["\d/.test(shape);
    if (hasOwnTable || isBare) return bytes + NEW_FIELD;
    if (this.shapes.has(shape)) return ((this.lastShape = names), 0);
    if (paidHere.has(shape)) return 0;
    const hasRoom = this.shapeBytes + bytes <= SHAPE_BYTES_KEPT;
    if (hasRoom) this.shapeBytes += bytes;
    (hasRoom ? this.shapes : paidHere).add(shape);
    return bytes;
  }
}

function isSameList(one: readonly string[], other: readonly string[] | undefined): boolean {
  return one.length === other?.length && one.every((name, at) => name === other[at]);
}

function scalarBytes(value: unknown): number {
  switch (typeof value) {
    case 'string':
      return STRING + heapBytesOf(value);
    case 'number':
      return Object.is(value, value | 0) ? 0 : BOXED_NUMBER;
    case 'bigint':
      return STRING + value.toString(16).length;
    default:
      return 0;
  }
}
