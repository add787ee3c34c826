import fc from 'fast-check';
import { pack, unpack } from 'msgpackr';
import { expect, test } from 'vitest';
import { decodeFrame, encodePacket } from '../../src/sockets/internal.ts';

const scalar = fc.oneof(
  fc.constantFrom(null, true, false),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.double({ noNaN: true, noDefaultInfinity: true }).filter((value) => !Object.is(value, -0)),
  fc.string(),
  fc.string({ unit: 'binary', maxLength: 300, size: 'max' }),
);
const packet = fc.array(scalar, { maxLength: 20 });
const check = (property) => fc.assert(property, { seed: 1, numRuns: 200 });

test('packets come back as they went in', () => {
  check(
    fc.property(fc.array(packet, { minLength: 1, maxLength: 4 }), (packets) => {
      expect(decodeFrame(Buffer.concat(packets.map(encodePacket)))).toEqual(packets);
    }),
  );
});

test('it is the MessagePack that another implementation reads and writes', () => {
  const edges = [31, 32, 64, 65, 21_845, 21_846, 65_536].flatMap((size) =>
    ['x', '木'].map((char) => [char.repeat(size)]),
  );
  const agree = (items) => {
    expect(unpack(encodePacket(items))).toEqual(items);
    expect(decodeFrame(pack(items))).toEqual([items]);
  };
  edges.forEach(agree);
  check(fc.property(packet, agree));
});

test('a packet that is cut off anywhere is malformed', () => {
  check(
    fc.property(packet, fc.nat(), (items, cut) => {
      const bytes = encodePacket(items);
      expect(decodeFrame(bytes.subarray(0, cut % bytes.length))).toBeUndefined();
    }),
  );
});

test('any bytes give scalars or nothing', () => {
  check(
    fc.property(fc.nat(3), fc.uint8Array({ maxLength: 6 }), (length, bytes) => {
      const items = decodeFrame(Buffer.from([0x90 + length, ...bytes]))?.flat() ?? [];
      expect(items.filter((item) => item === undefined || Object(item) === item)).toEqual([]);
    }),
  );
});

test.each([
  ['a scalar', pack('hello')],
  ['a nested array', pack([[1]])],
  ['a map', pack([{ a: 1 }])],
  ['an extension', pack([new Date(0)])],
  ['a record definition', Buffer.from('91d4724091a16101', 'hex')],
  ['an array that claims 4 billion items', Buffer.from('ddffffffff01', 'hex')],
  ['a string that claims 4 GB', Buffer.from('91dbffffffff61', 'hex')],
  ['a million empty packets', Buffer.alloc(1_000_000, 0x90)],
])('%s is malformed', (_, frame) => {
  expect(decodeFrame(frame)).toBeUndefined();
});

test('the encoder does not keep the room that a large packet took', () => {
  const large = encodePacket(['x'.repeat(5_000_000)]);
  expect(encodePacket(['small']).buffer.byteLength).toBeLessThan(large.length);
  expect(decodeFrame(large)?.[0][0]).toHaveLength(5_000_000);
});
