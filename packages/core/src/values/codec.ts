/*
 * An encoded value is well-formed Unicode text. Stores keep it, so this format may gain forms, and
 * never loses or changes one. A plain JSON value is exactly its JSON text. Anything else is one of
 *
 *     "!"  what a client's own serializer made
 *     "~"  tagged JSON  [ "\n"  raw bytes ]
 *
 * In tagged JSON, null, booleans, strings, finite numbers and objects stand for themselves, and
 * every array starts with a tag. So no value of a user's can be mistaken for a tag.
 *
 *     ["a", item, ...]          an array, in which ["h"] is a hole
 *     ["u"]                     undefined
 *     ["n", "NaN"]              NaN; likewise "Infinity", "-Infinity" and "-0"
 *     ["i", "-ff"]              a BigInt, in hexadecimal
 *     ["d", 1700000000000]      a Date, in milliseconds since 1970; null for an invalid one
 *     ["m", key, value, ...]    a Map
 *     ["s", item, ...]          a Set
 *     ["o", {...}]              an object with no prototype
 *     ["y", "Buffer", "aGk="]   a Buffer, typed array, DataView or ArrayBuffer, in base64
 *     ["x", value, {...}, {...}]  a value with further properties: enumerable ones, then the others
 *     ["b", 3]                  a Uint8Array: the next 3 raw bytes
 *
 * The raw bytes are those of each "b" in the order of the text, one character (U+0000 to U+00FF) a
 * byte. They are read and no longer written: as UTF-8, the largest value would not fit a packet.
 *
 * A value's size is the UTF-8 length of its text, with binary data counted as it was before base64.
 */
import { shorten } from '../config/printable.ts';
import { messageOf } from '../errors.ts';
import { LIMITS } from '../protocol/limits.ts';
import { inspectValue, invalidValue, tooLarge } from './inspect.ts';
import { fromTagged, hasMutableTag, toTagged } from './tagged.ts';
import { isWellFormed } from './text.ts';

/** `JSON` and superjson fit as they are. */
export interface Serializer {
  stringify(value: never): string;
  parse(text: string): unknown;
}

const TAGGED = '~';
const SERIALIZED = '!';

/** For whoever only shows values, and cannot know what serializer made them. */
export const AS_TEXT: Pick<Serializer, 'parse'> = { parse: (text) => text };

/** Throws INVALID_VALUE, with the path of the part at fault, unless the value would come back. */
export function encodeValue(value: unknown, serializer?: Serializer): string {
  if (value === undefined) throw invalidValue('value is undefined, which means absent; store null');
  if (serializer) return checked(serialize(value, serializer), 0);
  if (inspectValue(value) === 'json') return checked(JSON.stringify(value), 0);
  const { json, base64Excess } = toTagged(value);
  return checked(TAGGED + json, base64Excess);
}

/** The text says how it was made, so a client with a serializer still reads values made without. */
export function decodeValue(text: string, serializer?: Pick<Serializer, 'parse'>): unknown {
  if (text[0] === SERIALIZED) return deserialize(text.slice(1), serializer);
  try {
    if (text[0] !== TAGGED) return JSON.parse(text);
    const newline = text.indexOf('\n');
    return newline === -1
      ? fromTagged(text.slice(1), '')
      : fromTagged(text.slice(1, newline), text.slice(newline + 1));
  } catch (cause) {
    const problem = 'it is damaged, or from a later release or a later Node.js';
    throw invalidValue(`the stored value cannot be decoded: ${problem}`, cause);
  }
}

/**
 * Whether one decoded, frozen copy can go to every reader. Freezing does not protect a Date, a Map,
 * a Set, binary data or the insides of a class, so a value that may hold one is decoded for each.
 */
export function isShareable(text: string): boolean {
  return text[0] === TAGGED ? !hasMutableTag(text) : text[0] !== SERIALIZED;
}

function serialize(value: unknown, serializer: Serializer): string {
  let text: unknown;
  try {
    text = serializer.stringify(value as never);
  } catch (cause) {
    throw invalidValue(
      `the serializer cannot stringify the value: ${shorten(messageOf(cause))}`,
      cause,
    );
  }
  if (typeof text !== 'string' || !isWellFormed(text)) {
    throw invalidValue("the serializer's stringify must return a string with no lone surrogate");
  }
  // JSON makes the plain form, which any client can read and an embedded cache can share.
  if (serializer === JSON) return text;
  // A value that its own serializer cannot read would fail every read of its key.
  deserialize(text, serializer);
  return SERIALIZED + text;
}

function deserialize(text: string, serializer: Pick<Serializer, 'parse'> | undefined): unknown {
  if (!serializer || serializer === JSON)
    throw invalidValue('the value was stored with a serializer that this client lacks');
  try {
    const value = serializer.parse(text);
    if (value !== undefined) return value;
    throw new TypeError('it gave undefined');
  } catch (cause) {
    throw invalidValue(
      `the serializer cannot parse the value: ${shorten(messageOf(cause))}`,
      cause,
    );
  }
}

function checked(text: string, base64Excess: number): string {
  // Most values fit even at three bytes a character, and need no counting.
  if (text.length * 3 <= LIMITS.valueBytes) return text;
  if (Buffer.byteLength(text) - base64Excess > LIMITS.valueBytes) throw tooLarge();
  return text;
}
