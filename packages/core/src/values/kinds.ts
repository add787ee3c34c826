// The kinds of object that the built-in codec brings back, and the parts of each.
import { isDeepStrictEqual, types } from 'node:util';

const TYPED_ARRAYS =
  /^(Buffer|((Uint|Int)(8|16|32)|Uint8Clamped|Float(16|32|64)|Big(Int|Uint)64)Array)$/;

const MOST_INDEXES_LISTED = 1024;

export type Binary = ArrayBuffer | ArrayBufferView;

/** By name, because a test runner's sandbox has its own `Object`, `Array` and `Date`. */
export function kindOf(value: object): string {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return 'Array';
  if (prototype === Object.prototype || prototype === null) return 'Object';
  // Fake timers make dates of a subclass, each of which passes itself off as a real one.
  const owner = types.isDate(value) && Object.hasOwn(value, 'constructor') ? value : prototype;
  const name: unknown = Object.hasOwn(owner, 'constructor') && owner.constructor?.name;
  const isImpostor = name === 'Object' && Object.getPrototypeOf(prototype) !== null;
  return typeof name === 'string' && name && !isImpostor ? name : 'an unnamed class';
}

export function isBinary(value: object, kind: string): value is Binary {
  if (types.isArrayBuffer(value)) return kind === 'ArrayBuffer';
  if (types.isDataView(value)) return kind === 'DataView';
  return types.isTypedArray(value) && TYPED_ARRAYS.test(kind);
}

/** A view, not a copy. Numbers are in the machine's order, which is little-endian in practice. */
export function bytesIn(binary: Binary): Buffer {
  if (!ArrayBuffer.isView(binary)) return Buffer.from(binary);
  return Buffer.from(binary.buffer, binary.byteOffset, binary.byteLength);
}

/** Throws if there is no such kind. */
export function binaryOf(kind: string, bytes: Buffer): Binary {
  // A copy, because `bytes` may be a view of a pool that holds other people's data.
  const { buffer } = new Uint8Array(bytes);
  if (kind === 'ArrayBuffer') return buffer;
  if (kind === 'DataView') return new DataView(buffer);
  if (kind === 'Buffer') return Buffer.from(buffer);
  if (!TYPED_ARRAYS.test(kind)) throw new SyntaxError('malformed tag');
  return new (Reflect.get(globalThis, kind) as new (buffer: ArrayBuffer) => Binary)(buffer);
}

/**
 * The own properties that are not part of a value's kind: an object's that are not enumerable, or
 * any beside an array's items, as the result of `RegExp.exec` has.
 */
export function furtherProperties(value: object, kind: string): string[] {
  if (kind === 'Date') return Object.keys(value);
  // Listing a million indexes takes far longer than comparing with a bare copy or view.
  const isLong = Array.isArray(value) && value.length > MOST_INDEXES_LISTED;
  if (isLong && isDeepStrictEqual(value, value.slice())) return [];
  if (types.isTypedArray(value)) {
    return isDeepStrictEqual(value, value.subarray()) ? [] : Object.keys(value).slice(value.length);
  }
  const names = Object.getOwnPropertyNames(value);
  if (kind === 'Array') return names.slice(names.lastIndexOf('length') + 1);
  if (kind !== 'Object') return names;
  const isAllListed = names.length === Object.keys(value).length;
  return isAllListed ? [] : names.filter((name) => !isEnumerable(value, name));
}

export function isEnumerable(value: object, name: PropertyKey): boolean {
  return Object.prototype.propertyIsEnumerable.call(value, name);
}
