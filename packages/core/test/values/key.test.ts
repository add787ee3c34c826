import { expect, it } from 'vitest';
import { checkKey } from '../../src/values/key.ts';

it.each(['', '\0', '🙂', 'x'.repeat(1024), '鍵'.repeat(341)])('accepts key %#', (key) => {
  expect(() => checkKey(key)).not.toThrow();
});

it.each([
  [1, 'not number'],
  [null, 'not null'],
  ['x'.repeat(1025), '1025 bytes'],
  ['鍵'.repeat(342), '1026 bytes'],
  ['a\ud83d', 'lone surrogate'],
  ['\ude42a', 'lone surrogate'],
])('refuses key %#', (key, message) => {
  expect(() => checkKey(key)).toThrow(
    expect.objectContaining({ code: 'INVALID_KEY', message: expect.stringContaining(message) }),
  );
});
