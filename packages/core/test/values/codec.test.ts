import { deepStrictEqual } from 'node:assert';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeValue, encodeValue } from '../../src/values/codec.ts';
import { deepFreeze, isShareable } from '../../src/values/freeze.ts';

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
const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(text, fc.double(), fc.boolean(), fc.constant(null), fc.bigInt()),
    fc.oneof(fc.uint8Array(), fc.date({ noInvalidDate: true })),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.dictionary(text, tie('value'), { maxKeys: 4, noNullPrototype: true }),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((pairs) => new Map(pairs)),
  ),
}));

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
    [new Uint8Array(), '~["b",0]'],
    [[Uint8Array.of(0, 10), Uint8Array.of(255)], '~["a",["b",2],["b",1]]\n\u0000\n\u00ff'],
  ])('pins vector %#', (value, encoded) => {
    expect(encodeValue(value)).toBe(encoded);
    expect(decodeValue(encoded)).toStrictEqual(value);
  });

  it.each(['', '{', '~', '~[]', '~["x",1]', '~["m",1]', '~["n","1"]', '~["i",""]', '~["d","1"]'])(
    'refuses to decode %j',
    (encoded) => expect(() => decodeValue(encoded)).toThrow(invalid('cannot be decoded')),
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
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  it.each([1, 1n])('with an own __proto__ key beside %s', (other) => {
    const value = { ...JSON.parse('{"__proto__": {"polluted": true}}'), other };
    const copy = roundTrip(value) as object;
    expect(Object.entries(copy)).toEqual(Object.entries(value));
    expect('polluted' in copy).toBe(false);
  });

  it('but for a Buffer and a null-prototype object, which become plain', () => {
    const bytes = roundTrip(Buffer.from('abcd').subarray(1, 3)) as Uint8Array;
    deepStrictEqual(bytes, Uint8Array.of(98, 99));
    expect(bytes.buffer.byteLength).toBe(2);
    deepStrictEqual(roundTrip(Object.assign(Object.create(null), { a: 1 })), { a: 1 });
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
    [{ items: [0, 1, undefined] }, 'value.items[2] is undefined'],
    [{ 'a b\u001b': () => 1 }, 'value["a b\\u001b"] is a function'],
    [new Array(2 ** 32 - 1), 'value[0] is a hole'],
    [new Set([1, Symbol()]), 'value.values()[1] is a symbol'],
    [{ [Symbol()]: 1 }, 'a symbol as a key'],
    [new Map([[/a/, 1]]), 'value.keys()[0] is an instance of RegExp'],
    [[new Point()], 'value[0] is an instance of Point'],
    [new (class Registry extends Map {})(), 'instance of Registry'],
    [new Float32Array(1), 'instance of Float32Array'],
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

  it.each<[string, (extra: number) => unknown]>([
    ['ASCII', (extra) => 'x'.repeat(MIB - 2 + extra)],
    ['two-byte text', (extra) => 'é'.repeat(MIB / 2 - 1) + 'x'.repeat(extra)],
    ['many items', (extra) => [10 ** (1 + extra), ...new Array(MIB / 2 - 2).fill(0)]],
    ['bytes', (extra) => new Uint8Array(MIB - '["b",1048563]'.length + extra).fill(255)],
  ])('begin one byte past 1 MiB of %s', (_, make) => {
    deepStrictEqual(roundTrip(make(0)), make(0));
    expect(() => encodeValue(make(1))).toThrow(invalid('1 MiB'));
  });
});

describe('sharing', () => {
  function isImmutable(value: unknown): boolean {
    if (typeof value !== 'object' || value === null) return true;
    if ([Date, Map, Set, Uint8Array].some((type) => value instanceof type)) return false;
    return Object.isFrozen(value) && Object.values(value).every(isImmutable);
  }

  it('is allowed exactly when freezing protects the whole value', () => {
    const property = fc.property(anyValue, (value) => {
      const encoded = encodeValue(value);
      expect(isShareable(encoded)).toBe(isImmutable(deepFreeze(decodeValue(encoded))));
    });
    fc.assert(property, { seed: 2, numRuns: 2000 });
  });
});
