import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HeapShelf } from '../src/roles/cache/shelf/heap-shelf.ts';
import { PackedShelf } from '../src/roles/cache/shelf/packed-shelf.ts';
import { Records } from '../src/roles/cache/shelf/records.ts';
import { NO_SLOT } from '../src/roles/cache/shelf/shelf.ts';

const ODD_KEYS = ['', '\0', 'a', 'a\0', 'é', 'e\u0301', 'Ã©', '😀', 'k'.repeat(1024)];
const KEYS = [...ODD_KEYS, ...Array.from({ length: 400 }, (_, index) => `key:${index}`)];

const step = fc.record({
  key: fc.nat(KEYS.length - 1),
  removes: fc.nat(3).map((draw) => draw === 0),
  unit: fc.constantFrom(null, 'x', '\0', 'ÿ', '😀'),
  length: fc.oneof(
    { arbitrary: fc.nat(1500), weight: 30 },
    { arbitrary: fc.constantFrom(0, 8000, 65_521, 70_000), weight: 1 },
  ),
});

describe.each([
  ['the heap shelf', () => new HeapShelf()],
  ['the packed shelf', () => new PackedShelf('salt')],
])('%s', (_name, makeShelf) => {
  test.each([1, 2, 3])('holds what a Map would through churn (seed %i)', (seed) => {
    const shelf = makeShelf();
    const model = new Map();
    const wrong = new Set();
    const check = (key) => {
      const slot = shelf.find(key);
      const held = slot === NO_SLOT ? undefined : shelf.value(slot);
      if (held !== model.get(key) || (slot !== NO_SLOT && shelf.key(slot) !== key)) wrong.add(key);
    };
    fc.sample(step, { seed, numRuns: 20_000 }).forEach(({ key: id, removes, unit, length }, at) => {
      const [key, slot] = [KEYS[id], id + 1];
      const value = unit && unit.repeat(length) + (length > 0 ? at : '');
      check(key);
      if (removes) {
        if (model.delete(key)) shelf.remove(slot);
      } else {
        shelf[model.has(key) ? 'replace' : 'add'](slot, key, value);
        model.set(key, value);
      }
      if (at === 15_000) {
        shelf.clear();
        model.clear();
      }
    });
    KEYS.forEach(check);
    expect([...wrong]).toEqual([]);
  });
});

test('records give back the room of dead values, even when every segment has a survivor', () => {
  const records = new Records();
  const value = 'v'.repeat(100);
  for (let slot = 1; slot <= 200_000; slot++) {
    records.write(slot, `key:${slot}`, value);
    if (slot % 50 !== 0) records.erase(slot);
  }
  const held = records['segments'].reduce((sum, segment) => sum + (segment?.bytes.length ?? 0), 0);
  const live = 4000 * 120;
  expect(held).toBeLessThan(live * 1.25 + 3 * 65_536);
  expect(records.value(50)).toBe(value);
});
