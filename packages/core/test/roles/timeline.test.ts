import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Timeline } from '../../src/roles/link/timeline.ts';

const START = 10;
const key = fc.constantFrom(...'abcdef');

function started(capacity) {
  const timeline = new Timeline(capacity);
  timeline.restart('epoch', START);
  return timeline;
}

test('it lists exactly the keys changed since a position, as far back as its log goes', () => {
  const property = fc.property(
    fc.nat(8),
    fc.array(key, { maxLength: 30, size: 'max' }),
    (capacity, keys) => {
      const timeline = started(capacity);
      keys.forEach((key, index) => timeline.advance(key, START + index + 1));
      for (let seen = 0; seen <= keys.length; seen++) {
        const missed = keys.slice(seen);
        const expected = missed.length > capacity ? undefined : [...new Set(missed)].sort();
        expect(timeline.changedSince('epoch', START + seen).changed?.sort()).toEqual(expected);
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

test('after catching up in jumps, it never leaves out a changed key', () => {
  const jumps = fc.array(fc.array(key, { maxLength: 5 }));
  const property = fc.property(fc.nat(12), jumps, (capacity, jumps) => {
    const timeline = started(capacity);
    for (const keys of jumps)
      timeline.jump([...new Set(keys)], [], timeline.position + keys.length);
    const keys = jumps.flat();
    expect(timeline.changedSince('epoch', START + keys.length).changed).toEqual([]);
    for (let seen = 0; seen < keys.length; seen++) {
      const changed = timeline.changedSince('epoch', START + seen).changed;
      if (changed) expect(changed).toEqual(expect.arrayContaining(keys.slice(seen)));
    }
  });
  fc.assert(property, { seed: 1 });
});

test('it cannot tell for another epoch, nor before its start, nor past its end', () => {
  const timeline = started(8);
  timeline.advance('a', START + 1);
  expect(timeline.changedSince('other', START).changed).toBeNull();
  expect(timeline.changedSince('epoch', START - 1).changed).toBeNull();
  expect(timeline.changedSince('epoch', START + 2).changed).toBeNull();
  timeline.restart('next', 0);
  timeline.advance('b', 1);
  expect(timeline.changedSince('next', 0).changed).toEqual(['b']);
});

test('it tells scopes from keys of the same text, and knows when it has lost part of a write', () => {
  const timeline = started(3);
  timeline.advance('a', START + 1);
  timeline.jump([], ['a', 'b'], START + 2);
  expect(timeline.changedSince('epoch', START)).toEqual({
    changed: ['a'],
    invalidated: ['b', 'a'],
  });
  timeline.jump([], ['c', 'd'], START + 3);
  expect(timeline.changedSince('epoch', START + 1).changed).toBeNull();
  expect(timeline.changedSince('epoch', START + 2).invalidated).toEqual(['d', 'c']);
});
