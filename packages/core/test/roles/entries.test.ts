import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Entries } from '../../src/roles/cache/entries.ts';
import { HeapShelf } from '../../src/roles/cache/shelf/heap-shelf.ts';
import { PackedShelf } from '../../src/roles/cache/shelf/packed-shelf.ts';
import { ScopeIndex } from '../../src/roles/cache/scope-index.ts';
import { NO_SLOT } from '../../src/roles/cache/shelf/shelf.ts';

/** The same behaviour as plainly as it can be written: a Map in order of use. */
function modelOf({ maxEntries, maxBytes, maxAge = Infinity }, shelf) {
  const weigh = ({ key, value, tags }) =>
    shelf.weigh(key, value) + new ScopeIndex().weigh(key, tags);
  const items = new Map();
  const bytes = () => [...items.values()].reduce((sum, item) => sum + weigh(item), 0);
  const sweep = (now, keys = [...items.keys()]) =>
    keys.forEach((key) => items.get(key)?.dropAt <= now && items.delete(key));
  return {
    items,
    bytes,
    sweep,
    delete: (key) => items.delete(key),
    clear: () => items.clear(),
    invalidate([scope]) {
      const isNamed = (tag) => (scope.endsWith(':*') ? tag.startsWith('x:') : tag === scope);
      for (const item of items.values()) if (item.tags.some(isNamed)) item.dropAt = -1;
    },
    put(item, now) {
      if (weigh(item) > maxBytes) return items.delete(item.key);
      items.set(item.key, { ...item, dropAt: now + Math.min(item.ttlMs || Infinity, maxAge) });
      while (items.size > maxEntries || bytes() > maxBytes) items.delete([...items.keys()][0]);
    },
    use(key, now) {
      sweep(now, [key]);
      const item = items.get(key);
      if (items.delete(key)) items.set(key, item);
      return item;
    },
  };
}

const limits = fc.record(
  {
    maxEntries: fc.integer({ min: 1, max: 50 }),
    maxBytes: fc.constantFrom(300, 2000, 1e9),
    maxAge: fc.constantFrom(5, 200),
  },
  { requiredKeys: ['maxEntries', 'maxBytes'] },
);
const step = fc.record({
  roll: fc.noBias(fc.nat(99)),
  key: fc.nat(60).map(String),
  value: fc.option(fc.nat(250).map((length) => 'v'.repeat(length))),
  ttlMs: fc.oneof({ arbitrary: fc.constant(0), weight: 20 }, fc.nat(40)),
  tags: fc.subarray(['x', 'x:1', 'x:2', 'x:*']),
});

test.each([HeapShelf, PackedShelf])(
  'Entries on %o behaves as a plain LRU map with expiry and tags',
  (Shelf) => {
    const steps = fc.array(step, { maxLength: 200, size: 'max' });
    const property = fc.property(limits, steps, (limits, steps) => {
      const shelf = new Shelf('seed');
      const [entries, model] = [new Entries(limits, shelf), modelOf(limits, shelf)];
      for (const [now, { roll, key, value, ttlMs, tags }] of steps.entries()) {
        const version = value === null ? 0 : now + 1;
        for (const subject of [entries, model]) {
          if (roll < 55) subject.put({ key, value, version, ttlMs, tags }, now);
          else if (roll < 60) subject.invalidate([tags.at(-1) ?? 'y']);
          else if (roll < 65) subject.delete(key);
          else if (roll < 70) subject.sweep(now);
          else if (roll === 70) subject.clear();
        }
        if (roll > 70) {
          const [slot, item] = [entries.use(key, now), model.use(key, now)];
          expect(slot === NO_SLOT ? undefined : entries.value(slot)).toBe(item?.value);
          if (item)
            expect([entries.version(slot), entries.tags(slot)]).toEqual([item.version, item.tags]);
        }
        expect(`${entries.size} ${entries.bytes}`).toBe(`${model.items.size} ${model.bytes()}`);
      }
      model.sweep(steps.length);
      const scanned = [...entries.scan(0, steps.length)].map(([, { key }]) => key);
      expect(scanned.sort()).toEqual([...model.items.keys()].sort());
    });
    fc.assert(property, { seed: 1 });
  },
);

test('a memo goes with its value, and never passes to the next key in its slot', () => {
  const entries = new Entries({ maxEntries: 1, maxBytes: 1000 }, new HeapShelf());
  for (const key of ['a', 'a', 'b', 'c', 'd']) {
    entries.put({ key, value: '1', version: 1, ttlMs: 0, tags: [] }, 0);
    expect(entries.memo(entries.find(key))).toBeUndefined();
    entries.setMemo(entries.find(key), key);
    expect(entries.memo(entries.find(key))).toBe(key);
  }
});
