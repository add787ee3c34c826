import { expect, test } from 'vitest';
import { SortedKeys } from '../../src/store/sorted-keys.ts';

test('keys stay in order while runs split and empty', () => {
  const sorted = new SortedKeys();
  const keys = Array.from({ length: 3000 }, (_, index) => `k${(index * 1877) % 3000}`);
  const expectHeld = (held: string[]) => {
    expect([...sorted.after(undefined)]).toEqual(held.toSorted());
    for (const after of ['', 'k1', 'k1500', 'k2999x', 'k999', 'z']) {
      expect([...sorted.after(after)]).toEqual(held.filter((key) => key > after).sort());
    }
  };

  for (const key of keys) sorted.add(key);
  expectHeld(keys);
  for (const key of keys.filter((key) => key < 'k2')) sorted.delete(key);
  expectHeld(keys.filter((key) => key >= 'k2'));
  for (const key of keys.filter((key) => key >= 'k2')) sorted.delete(key);
  expectHeld([]);
  sorted.add('k5');
  expectHeld(['k5']);
});
