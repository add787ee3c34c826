/*
 * An encoded value is well-formed Unicode text. Stores keep it, so this format never changes.
 *
 * A plain JSON value is exactly its JSON text. Anything else is
 *
 *     "~"  tagged JSON  [ "\n"  raw bytes ]
 *
 * In tagged JSON, null, booleans, strings, finite numbers and objects stand for themselves, and
 * every array starts with a tag. So no value of a user's can be mistaken for a tag.
 *
 *     ["a", item, ...]          an array
 *     ["n", "NaN"]              NaN; likewise "Infinity", "-Infinity" and "-0"
 *     ["i", "-ff"]              a BigInt, in hexadecimal
 *     ["d", 1700000000000]      a Date, in milliseconds since 1970; null for an invalid one
 *     ["m", key, value, ...]    a Map
 *     ["s", item, ...]          a Set
 *     ["b", 3]                  a Uint8Array: the next 3 raw bytes
 *
 * The raw bytes are those of each Uint8Array in the order of the text, one character (U+0000 to
 * U+00FF) a byte. They and their newline are left out when there are none.
 *
 * A value's size is the UTF-8 length of its JSON plus the number of its raw bytes.
 */
import { CachetreeError } from '../errors.ts';
import { inspectValue, MAX_VALUE_BYTES, tooLarge } from './inspect.ts';
import { fromTagged, MARKER, toTagged } from './tagged.ts';

/** Throws INVALID_VALUE, with the path of the part at fault, unless the value would come back. */
export function encodeValue(value: unknown): string {
  if (inspectValue(value) === 'json') {
    const json = JSON.stringify(value);
    checkSize(json, 0);
    return json;
  }
  const { json, raw } = toTagged(value);
  checkSize(json, raw.length);
  return raw ? `${MARKER}${json}\n${raw}` : MARKER + json;
}

export function decodeValue(text: string): unknown {
  try {
    if (text[0] !== MARKER) return JSON.parse(text);
    const newline = text.indexOf('\n');
    return newline === -1
      ? fromTagged({ json: text.slice(1), raw: '' })
      : fromTagged({ json: text.slice(1, newline), raw: text.slice(newline + 1) });
  } catch (cause) {
    const message = 'the stored value cannot be decoded: it is damaged, or not from cachetree';
    throw new CachetreeError('INVALID_VALUE', message, { cause });
  }
}

function checkSize(json: string, rawBytes: number): void {
  // Most values fit even at three bytes a character, and need no counting.
  if (json.length * 3 + rawBytes <= MAX_VALUE_BYTES) return;
  if (Buffer.byteLength(json) + rawBytes > MAX_VALUE_BYTES) throw tooLarge();
}
