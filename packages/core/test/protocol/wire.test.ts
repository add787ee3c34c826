import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/protocol/limits.ts';
import { decodeBatch, encodeBatch, MESSAGE_TYPES } from '../../src/protocol/wire.ts';
import { batch, downs, ups } from './arbitraries.ts';

const check = (property) => fc.assert(property, { seed: 1, numRuns: 1000 });

/** Whatever is accepted was understood whole: it encodes to the same packet again. */
function expectRefusedOrUnderstood(packet) {
  const decoded = decodeBatch('peer', packet);
  if (decoded) expect(encodeBatch(decoded).map(String)).toEqual(packet.map(String));
}

test('these properties draw every type of message', () => {
  expect(Object.keys({ ...ups, ...downs })).toEqual(MESSAGE_TYPES);
});

test('every batch comes back as it was sent', () => {
  check(
    fc.property(batch, (sent) => void expect(decodeBatch('peer', encodeBatch(sent))).toEqual(sent)),
  );
});

test('no value of any shape makes the decoder throw', () => {
  check(
    fc.property(
      fc.anything({ withBigInt: true, withSparseArray: true, withTypedArray: true }),
      expectRefusedOrUnderstood,
    ),
  );
});

test('a damaged packet is refused, or else understood whole', () => {
  const junk = fc.oneof(
    fc.nat(12),
    fc.constantFrom(-1, 0.5, NaN, Infinity, 2 ** 53, 2 ** 40, null, undefined, true, '', [], {}),
  );
  check(
    fc.property(
      batch,
      fc.nat(),
      fc.nat(3),
      fc.array(junk, { maxLength: 2 }),
      (sent, at, removed, added) => {
        const packet = encodeBatch(sent);
        expectRefusedOrUnderstood(packet.toSpliced(at % packet.length, removed, ...added));
        expectRefusedOrUnderstood(packet.slice(0, at % packet.length));
      },
    ),
  );
});

test('a false length, an oversize field and an empty batch are refused', () => {
  const down = (message) => encodeBatch({ type: 'down', link: 'l', seq: 1, messages: [message] });
  const update = { type: 'update', key: 'k', value: '1', version: 1, ttlMs: 0, tags: [], fence: 0 };
  expect(decodeBatch('peer', down(update))).toBeDefined();
  for (const packet of [
    [false, 'l', 1],
    [false, 'l', 1, 1, 'epoch', 0, Number.MAX_SAFE_INTEGER, 'k'],
    down({ ...update, key: 'k'.repeat(LIMITS.keyBytes + 1) }),
    down({ ...update, value: 'v'.repeat(2 * LIMITS.valueBytes) }),
  ]) {
    expect(decodeBatch('peer', packet)).toBeUndefined();
  }
});
