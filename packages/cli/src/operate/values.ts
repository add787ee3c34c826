import { types } from 'node:util';
import { messageOf, printable } from '@cachetree/core/internal';
import { UsageError } from '../terminal/exit.ts';

const JSON_STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** Reads `--parse`'s JSON, but never rounds an id or an amount in silence. */
export function parseValue(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new UsageError(`--parse: the value is not JSON: ${messageOf(error)}`);
  }
  const inexact = text.match(JSON_STRING_OR_NUMBER)?.find(isInexactNumber);
  if (inexact === undefined) return value;
  throw new UsageError(`--parse: a number cannot hold ${inexact} exactly; put it in quotes`);
}

function isInexactNumber(token: string): boolean {
  if (token.startsWith('"')) return false;
  const number = Number(token);
  return !Number.isFinite(number) || (/^-?\d+$/.test(token) && BigInt(token) !== BigInt(number));
}

/** A pipe gets a string as it is. A terminal gets nothing that it would obey. */
export function formatValue(value: unknown, isTerminal: boolean): string {
  if (typeof value !== 'string') return printable(toJson(value));
  return isTerminal ? printable(value) : value;
}

/** JSON, with the nearest JSON form for each type that it lacks. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
    // `converted` has been through `toJSON`, which suits a Date but not a Buffer.
    const part = this[key];
    if (part instanceof Uint8Array) return Buffer.from(part).toString('base64');
    if (part instanceof ArrayBuffer) return Buffer.from(part).toString('base64');
    if (part instanceof DataView) {
      return Buffer.from(part.buffer, part.byteOffset, part.byteLength).toString('base64');
    }
    if (part instanceof Map || part instanceof Set || types.isTypedArray(part)) return [...part];
    const hasNoLiteral = typeof part === 'number' && !Number.isFinite(part);
    return typeof part === 'bigint' || hasNoLiteral ? String(part) : converted;
  });
}
