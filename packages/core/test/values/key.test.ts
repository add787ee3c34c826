import { expect, it } from 'vitest';
import { LIMITS } from '../../src/protocol/limits.ts';
import { storedKey } from '../../src/values/key.ts';

it.each(['', '\0', '🙂', 'x'.repeat(1024), '鍵'.repeat(341)])('stores key %# as it is', (key) => {
  expect(storedKey(key)).toBe(key);
});

it('pins the stored form of a long key', () => {
  expect(storedKey('x'.repeat(1025))).toBe(
    `${'x'.repeat(1024)}#xtjpkFMAh2BGcplJzJXCOFIhJw04kXb3I0_nrADE5DA`,
  );
});

it.each(['x'.repeat(65_535), '鍵'.repeat(342), `x${'🙂'.repeat(300)}`])(
  'stores long key %# under a name that no other key has',
  (key) => {
    const stored = storedKey(key);
    expect(stored.isWellFormed()).toBe(true);
    expect(Buffer.byteLength(stored)).toBeLessThanOrEqual(LIMITS.keyBytes);
    expect([storedKey(stored), storedKey(`${key}y`)]).not.toContain(stored);
  },
);

it.each([
  [1, 'not number'],
  [null, 'not null'],
  ['x'.repeat(65_537), '65537 bytes'],
  ['鍵'.repeat(21_846), '65538 bytes'],
  ['a\ud83d', 'lone surrogate'],
  ['\ude42a', 'lone surrogate'],
])('refuses key %#', (key, message) => {
  expect(() => storedKey(key)).toThrow(
    expect.objectContaining({ code: 'INVALID_KEY', message: expect.stringContaining(message) }),
  );
});
