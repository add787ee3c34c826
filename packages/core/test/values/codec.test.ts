import { deepStrictEqual } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, inject, it, onTestFinished, vi } from 'vitest';
import { LIMITS } from '../../src/protocol/limits.ts';
import { decodeValue, encodeValue, isShareable } from '../../src/values/codec.ts';
import { deepFreeze } from '../../src/values/freeze.ts';

const MIB = 2 ** 20;
const roundTrip = (value: unknown) => decodeValue(encodeValue(value));
const invalid = (message: string) =>
  expect.objectContaining({ code: 'INVALID_VALUE', message: expect.stringContaining(message) });

function nest(levels: number, wrap: (inner: unknown) => unknown) {
  let value: unknown = 1;
  for (let level = 0; level < levels; level++) value = wrap(value);
  return value;
}

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('__proto__', 'toJSON', 'constructor', '\ud800', '["d"', 'a', 'b', '1', '\n'),
);
const { value: anyPart } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(text, fc.double(), fc.boolean(), fc.constantFrom(null, undefined), fc.bigInt()),
    fc.oneof(fc.uint8Array(), fc.date({ noInvalidDate: true })),
    fc.oneof(
      fc.float64Array(),
      fc.bigInt64Array(),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    ),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.sparseArray(tie('value'), { maxLength: 4 }),
    fc.dictionary(text, tie('value'), { maxKeys: 4 }),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((pairs) => new Map(pairs)),
  ),
}));

const anyValue = anyPart.filter((value) => value !== undefined);
const hidden = (object, name, value) =>
  Object.defineProperty(object, name, { value, writable: true, configurable: true });

describe('the stored format', () => {
  it.each<[unknown, string]>([
    [null, 'null'],
    ['~é', '"~é"'],
    ['\ud800', '"\\ud800"'],
    [{ a: [1.5, true], b: ['d', 0] }, '{"a":[1.5,true],"b":["d",0]}'],
    [-0, '~["n","-0"]'],
    [[NaN, Infinity, -Infinity], '~["a",["n","NaN"],["n","Infinity"],["n","-Infinity"]]'],
    [-255n, '~["i","-ff"]'],
    [{ at: new Date(1000), like: ['d', 0] }, '~{"at":["d",1000],"like":["a","d",0]}'],
    [new Date(NaN), '~["d",null]'],
    [new Map([[[1], new Set(['x'])]]), '~["m",["a",1],["s","x"]]'],
    [{ id: 2, nick: undefined }, '~{"id":2,"nick":["u"]}'],
    [Object.assign(new Array(3), { 1: undefined }), '~["a",["h"],["u"],["h"]]'],
    [Object.assign(Object.create(null), { a: 1 }), '~["o",{"a":1}]'],
    [Buffer.from('hi'), '~["y","Buffer","aGk="]'],
    [Uint16Array.of(1), '~["y","Uint16Array","AQA="]'],
    [hidden(Object.assign([], { a: 1 }), 'b', 2), '~["x",["a"],{"a":1},{"b":2}]'],
  ])('pins vector %#', (value, encoded) => {
    expect(encodeValue(value)).toBe(encoded);
    expect(decodeValue(encoded)).toStrictEqual(value);
  });

  it('still reads raw bytes', () => {
    expect(decodeValue('~["b",0]')).toStrictEqual(new Uint8Array());
    expect(decodeValue('~["a",["b",2],["b",1]]\n\u0000\n\u00ff')).toStrictEqual([
      Uint8Array.of(0, 10),
      Uint8Array.of(255),
    ]);
  });

  it.each([
    '~["h"]',
    '~["y","Function","AA=="]',
    '~["y","Uint16Array","AA=="]',
    '~["o",["a"]]',
    '',
    '{',
    '~',
    '~[]',
    '~["x",1]',
    '~["m",1]',
    '~["n","1"]',
    '~["i",""]',
    '~["d","1"]',
  ])('refuses to decode %j', (encoded) =>
    expect(() => decodeValue(encoded)).toThrow(invalid('cannot be decoded')),
  );

  it.each(['2]\na', '1]\nab', '-1]\na', '1e12]', '1]\n\u0100'])('refuses raw bytes %j', (rest) => {
    expect(() => decodeValue(`~["b",${rest}`)).toThrow(invalid('cannot be decoded'));
  });
});

describe('a value comes back as it went in', () => {
  it('for any value, even through UTF-8', () => {
    const property = fc.property(anyValue, (value) => {
      deepStrictEqual(decodeValue(Buffer.from(encodeValue(value)).toString()), value);
    });
    fc.assert(property, { seed: 1, numRuns: 200 * inject('effort') });
  });

  it.each([1, 1n])('with an own __proto__ key beside %s', (other) => {
    const value = { ...JSON.parse('{"__proto__": {"polluted": true}}'), other };
    const copy = roundTrip(value) as object;
    expect(Object.entries(copy)).toEqual(Object.entries(value));
    expect('polluted' in copy).toBe(false);
  });

  const bytes = Uint8Array.from({ length: 32 }, (_, index) => 255 - index);
  it.each(
    [
      Buffer.from(bytes.buffer, 8, 16),
      bytes.buffer.slice(8, 24),
      ...[DataView, Uint8Array, Uint8ClampedArray, Int8Array].map(
        (View) => new View(bytes.buffer, 8, 16),
      ),
      ...[Int16Array, Uint16Array].map((View) => new View(bytes.buffer, 8, 8)),
      ...[Int32Array, Uint32Array, Float32Array].map((View) => new View(bytes.buffer, 8, 4)),
      ...[Float64Array, BigInt64Array, BigUint64Array].map((View) => new View(bytes.buffer, 8, 2)),
    ].map((value) => [value.constructor.name, value]),
  )('for %s, in memory of its own', (_, value) => {
    const copy = roundTrip(value);
    deepStrictEqual(copy, value);
    expect((copy.buffer ?? copy).byteLength).toBe(16);
  });

  it('with properties beside its contents', () => {
    const beside = (value) => Object.assign(value, { note: new Date(1) });
    const values = [
      [1],
      Array(2000).fill(NaN),
      new Map(),
      new Set(),
      new Date(2),
      Buffer.from('hi'),
    ].map(beside);
    for (const value of [...values, /(?<digit>\d)/.exec('a1')]) {
      deepStrictEqual(roundTrip(value), value);
    }
    const row = hidden({ id: 1 }, 'secret', 2);
    expect(Object.getOwnPropertyDescriptors(roundTrip(row))).toEqual(
      Object.getOwnPropertyDescriptors(row),
    );
  });

  it('for a date that fake timers made', () => {
    vi.useFakeTimers({ now: 5 });
    onTestFinished(() => void vi.useRealTimers());
    expect(encodeValue({ at: new Date() })).toBe('~{"at":["d",5]}');
    expect(encodeValue(roundTrip(new Date()))).toBe('~["d",5]');
  });

  it('from another realm', () => {
    const value = runInNewContext('({ a: [new Date(1), new Map([[1, 2]]), new Uint8Array(1)] })');
    deepStrictEqual(roundTrip(value), { a: [new Date(1), new Map([[1, 2]]), new Uint8Array(1)] });
  });

  it('at the deepest nesting allowed', () => {
    const encoded = encodeValue(nest(500, (inner) => new Map([[1, inner]])));
    expect(encodeValue(decodeValue(encoded))).toBe(encoded);
  });
});

describe('refusals', () => {
  class Point {
    x = 1;
  }
  const cycle = { list: [] as unknown[] };
  cycle.list.push(cycle);

  // Not it.each, which would print these values.
  const cases: [unknown, string][] = [
    [undefined, 'value is undefined'],
    [hidden({}, 'save', () => 1), 'value.save is a function'],
    [Object.assign([], { [Symbol()]: 1 }), 'a symbol as a key'],
    [new URL('https://example.com'), 'serializer'],
    [{ 'a b\u001b': () => 1 }, 'value["a b\\u001b"] is a function'],
    [new Array(2 ** 32 - 1), 'too large'],
    [new Set([1, Symbol()]), 'value.values()[1] is a symbol'],
    [{ [Symbol()]: 1 }, 'a symbol as a key'],
    [new Map([[/a/, 1]]), 'value.keys()[0] is an instance of RegExp'],
    [[new Point()], 'value[0] is an instance of Point'],
    [new (class Registry extends Map {})(), 'instance of Registry'],
    [new (class Vector extends Float32Array {})(1), 'instance of Vector'],
    [Object.create({ a: 1 }), 'an unnamed class'],
    [Object.create(Date.prototype), 'instance of Date'],
    [Object.assign([], { toJSON: () => 1 }), 'toJSON'],
    [cycle, 'value.list[0] is circular'],
    [nest(100_000, (inner) => [inner]), 'nested over 500 levels'],
    [nest(100, (inner) => [inner, inner]), 'too large'],
    [nest(100, (inner) => new Map([[inner, inner]])), 'too large'],
    [new Array(100_000).fill('x'.repeat(100_000)), 'too large'],
  ];
  for (const [index, [value, message]] of cases.entries()) {
    it(`case ${index}: ${message}`, () =>
      expect(() => encodeValue(value)).toThrow(invalid(message)));
  }

  const MOST = LIMITS.valueBytes;
  it.each<[string, (extra: number) => unknown]>([
    ['ASCII', (extra) => 'x'.repeat(MOST - 2 + extra)],
    ['two-byte text', (extra) => 'é'.repeat(MOST / 2 - 1) + 'x'.repeat(extra)],
    ['many items', (extra) => [10 ** (6 + extra), ...new Array(MOST / 8 - 2).fill(1e6), 1e5]],
    ['bytes', (extra) => Buffer.alloc(MOST - '~["y","Buffer",""]'.length + extra, 255)],
  ])('begin one byte past the limit of %s', (_, make) => {
    expect(isDeepStrictEqual(roundTrip(make(0)), make(0))).toBe(true);
    expect(() => encodeValue(make(1))).toThrow(invalid('4 MiB'));
  });

  it('spare 4 MiB of any kind of bytes, whose text leaves room in a packet', () => {
    const text = encodeValue(new Uint8ClampedArray(4 * MIB).fill(255));
    expect(Buffer.byteLength(text)).toBeLessThan(6 * MIB);
  });
});

describe('a serializer', () => {
  const own = { stringify: (url) => `~${url}`, parse: (text) => new URL(text.slice(1)) };
  const url = new URL('https://example.com/');

  it('makes text that only a client with a serializer reads', () => {
    expect(encodeValue(url, own)).toBe('!~https://example.com/');
    expect(decodeValue(encodeValue(url, own), own)).toStrictEqual(url);
    expect(() => decodeValue(encodeValue(url, own))).toThrow(invalid('serializer'));
    expect(isShareable(encodeValue(url, own))).toBe(false);
  });

  it('is not asked about values that were stored without one', () => {
    for (const value of ['text', 1n]) expect(decodeValue(encodeValue(value), own)).toBe(value);
  });

  it('makes plain JSON if it is JSON', () => {
    expect(decodeValue(encodeValue({ url }, JSON))).toEqual({ url: 'https://example.com/' });
  });

  it.each([
    [() => Buffer.from('a'), 'must return a string'],
    [() => undefined, 'must return a string'],
    [() => '\ud800', 'lone surrogate'],
    [() => 'x'.repeat(5 * MIB), '4 MiB'],
    [() => JSON.stringify(1n), 'BigInt'],
  ])('that misbehaves is named, case %#', (stringify, message) => {
    expect(() => encodeValue(1, { parse: String, stringify })).toThrow(invalid(message));
  });

  it('that cannot parse is named', () => {
    expect(() => decodeValue('!nonsense', own)).toThrow(invalid('serializer cannot parse'));
    expect(() => decodeValue('!1', { parse: () => undefined })).toThrow(invalid('gave undefined'));
    expect(() => decodeValue('!1', JSON)).toThrow(invalid('this client lacks'));
    expect(() => encodeValue('nonsense', own)).toThrow(invalid('serializer cannot parse'));
  });
});

describe('sharing', () => {
  function isImmutable(value: unknown): boolean {
    if (typeof value !== 'object' || value === null) return true;
    if (ArrayBuffer.isView(value) || [Date, Map, Set].some((type) => value instanceof type))
      return false;
    return Object.isFrozen(value) && Object.values(value).every(isImmutable);
  }

  it('is allowed exactly when freezing protects the whole value', () => {
    const property = fc.property(anyValue, (value) => {
      const encoded = encodeValue(value);
      expect(isShareable(encoded)).toBe(isImmutable(deepFreeze(decodeValue(encoded))));
    });
    fc.assert(property, { seed: 2, numRuns: 200 * inject('effort') });
  });
});
