// The tagged form of a value, which codec.ts describes.
import { types } from 'node:util';
import { binaryOf, bytesIn, furtherProperties, isBinary, isEnumerable, kindOf } from './kinds.ts';

const SPECIAL_NUMBERS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];

/** The value must have passed `inspectValue`. `base64Excess` is what base64 added to its length. */
export function toTagged(root: unknown): { json: string; base64Excess: number } {
  let base64Excess = 0;

  function tag(value: unknown): unknown {
    if (value === undefined) return ['u'];
    if (typeof value === 'bigint') return ['i', value.toString(16)];
    if (Object.is(value, -0)) return ['n', '-0'];
    if (typeof value === 'number' && !Number.isFinite(value)) return ['n', String(value)];
    if (typeof value !== 'object' || value === null) return value;
    const kind = kindOf(value);
    const tagged = tagObject(value, kind);
    const further = furtherProperties(value, kind);
    if (further.length === 0) return tagged;
    const listed = further.filter((name) => isEnumerable(value, name));
    const hidden = further.filter((name) => !isEnumerable(value, name));
    return ['x', tagged, mapFields(value, tag, listed), mapFields(value, tag, hidden)];
  }

  function tagObject(value: object, kind: string): unknown {
    if (Array.isArray(value)) {
      return ['a', ...Array.from(value, (item, at) => (at in value ? tag(item) : ['h']))];
    }
    if (types.isDate(value)) return ['d', value.getTime()];
    if (types.isMap(value)) return ['m', ...[...value].flat().map(tag)];
    if (types.isSet(value)) return ['s', ...[...value].map(tag)];
    if (isBinary(value, kind)) {
      const base64 = bytesIn(value).toString('base64');
      base64Excess += base64.length - value.byteLength;
      return ['y', kind, base64];
    }
    const fields = mapFields(value, tag);
    return Object.getPrototypeOf(value) === null ? ['o', fields] : fields;
  }

  const json = JSON.stringify(tag(root));
  return { json, base64Excess };
}

/** Throws on anything malformed. `raw` has one character a byte. */
export function fromTagged(json: string, raw: string): unknown {
  let rawOffset = 0;

  function untag(node: unknown): unknown {
    if (typeof node !== 'object' || node === null) return node;
    if (!Array.isArray(node)) return untagFields(node as Record<string, unknown>);
    const tag: unknown = node[0];
    const items: unknown[] = node.slice(1);
    const [first, second, third] = items;
    if (tag === 'a') return untagArray(items);
    if (tag === 's') return new Set(items.map(untag));
    if (tag === 'm' && items.length % 2 === 0) return toMap(items.map(untag));
    if (tag === 'u' && items.length === 0) return undefined;
    if (tag === 'y' && typeof first === 'string' && typeof second === 'string') {
      return binaryOf(first, Buffer.from(second, 'base64'));
    }
    if (tag === 'x' && isFields(second) && isFields(third)) {
      return define(define(untag(first), second, true), third, false);
    }
    if (items.length !== 1) throw new SyntaxError('malformed tag');
    if (tag === 'o' && isFields(first)) return Object.setPrototypeOf(untag(first), null);
    return tag === 'b' ? takeRawBytes(first) : untagScalar(tag, first);
  }

  /** In place, because V8 gives a copy with the field "1000" room for a thousand. */
  function untagFields(fields: Record<string, unknown>): object {
    for (const name of Object.keys(fields)) fields[name] = untag(fields[name]);
    return fields;
  }

  function untagArray(items: readonly unknown[]): unknown[] {
    const array = new Array<unknown>(items.length);
    items.forEach((item, at) => {
      if (!Array.isArray(item) || item[0] !== 'h') array[at] = untag(item);
    });
    return array;
  }

  function define(target: unknown, fields: object, enumerable: boolean): unknown {
    for (const [name, field] of Object.entries(fields)) {
      const value = untag(field);
      Object.defineProperty(target, name, {
        value,
        enumerable,
        writable: true,
        configurable: true,
      });
    }
    return target;
  }

  function takeRawBytes(length: unknown): unknown {
    const text = typeof length === 'number' ? raw.slice(rawOffset, rawOffset + length) : '';
    if (text.length !== length || /[\u0100-\uffff]/.test(text)) {
      throw new SyntaxError('malformed raw bytes');
    }
    rawOffset += text.length;
    return binaryOf('Uint8Array', Buffer.from(text, 'latin1'));
  }

  const value = untag(JSON.parse(json));
  if (rawOffset !== raw.length) throw new SyntaxError('raw bytes left over');
  return value;
}

/** Whether tagged JSON has a part that freezing cannot protect. In a string, a quote is escaped. */
export function hasMutableTag(text: string): boolean {
  return /\["[dmsybx]"/.test(text);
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

function isFields(node: unknown): node is object {
  return typeof node === 'object' && node !== null && !Array.isArray(node);
}

/** `fromEntries` defines its keys, so `__proto__` stays an ordinary one. */
function mapFields(
  object: object,
  convert: (value: unknown) => unknown,
  names = Object.keys(object),
): object {
  return Object.fromEntries(names.map((name) => [name, convert(Reflect.get(object, name))]));
}
