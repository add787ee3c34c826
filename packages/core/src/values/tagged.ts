// The tagged form of a value, which codec.ts describes.
import { types } from 'node:util';

export const MARKER = '~';

interface Tagged {
  readonly json: string;
  /** One character a byte. */
  readonly raw: string;
}

const SPECIAL_NUMBERS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];

/** The value must have passed `inspectValue`. */
export function toTagged(root: unknown): Tagged {
  let raw = '';

  function tag(value: unknown): unknown {
    if (typeof value === 'bigint') return ['i', value.toString(16)];
    if (Object.is(value, -0)) return ['n', '-0'];
    if (typeof value === 'number' && !Number.isFinite(value)) return ['n', String(value)];
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return ['a', ...value.map(tag)];
    if (types.isDate(value)) return ['d', value.getTime()];
    if (types.isMap(value)) return ['m', ...[...value].flat().map(tag)];
    if (types.isSet(value)) return ['s', ...[...value].map(tag)];
    if (!types.isUint8Array(value)) return mapFields(value, tag);
    const { buffer, byteOffset, length } = value;
    if (length > 0) raw += Buffer.from(buffer, byteOffset, length).toString('latin1');
    return ['b', length];
  }

  const json = JSON.stringify(tag(root));
  return { json, raw };
}

/** Throws on anything malformed. */
export function fromTagged({ json, raw }: Tagged): unknown {
  let rawOffset = 0;

  function untag(node: unknown): unknown {
    if (typeof node !== 'object' || node === null) return node;
    if (!Array.isArray(node)) return mapFields(node, untag);
    const tag: unknown = node[0];
    const items: unknown[] = node.slice(1);
    if (tag === 'a') return items.map(untag);
    if (tag === 's') return new Set(items.map(untag));
    if (tag === 'm' && items.length % 2 === 0) return toMap(items.map(untag));
    if (items.length !== 1) throw new SyntaxError('malformed tag');
    return tag === 'b' ? takeBytes(items[0]) : untagScalar(tag, items[0]);
  }

  function takeBytes(length: unknown): Uint8Array {
    const text = typeof length === 'number' ? raw.slice(rawOffset, rawOffset + length) : '';
    if (text.length !== length || /[\u0100-\uffff]/.test(text)) {
      throw new SyntaxError('malformed raw bytes');
    }
    rawOffset += text.length;
    // Not Buffer.from(text): that may be a view of a pool that holds other people's data.
    const bytes = new Uint8Array(text.length);
    Buffer.from(bytes.buffer).write(text, 'latin1');
    return bytes;
  }

  const value = untag(JSON.parse(json));
  if (rawOffset !== raw.length) throw new SyntaxError('raw bytes left over');
  return value;
}

/** Whether tagged JSON holds a Date, Map, Set or Uint8Array. Inside a string a quote is escaped. */
export function hasMutableTag(text: string): boolean {
  return /\["[dmsb]"/.test(text);
}

function untagScalar(tag: unknown, content: unknown): unknown {
  if (tag === 'd' && (content === null || typeof content === 'number')) {
    return new Date(content ?? NaN);
  }
  if (tag === 'n' && SPECIAL_NUMBERS.includes(content)) return Number(content);
  if (tag === 'i' && typeof content === 'string') {
    return content.startsWith('-') ? -BigInt(`0x${content.slice(1)}`) : BigInt(`0x${content}`);
  }
  throw new SyntaxError('malformed tag');
}

function toMap(keysAndValues: readonly unknown[]): Map<unknown, unknown> {
  const map = new Map<unknown, unknown>();
  for (let i = 0; i < keysAndValues.length; i += 2) map.set(keysAndValues[i], keysAndValues[i + 1]);
  return map;
}

/** `fromEntries` defines its keys, so `__proto__` stays an ordinary one. */
function mapFields(object: object, convert: (value: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value)]));
}
