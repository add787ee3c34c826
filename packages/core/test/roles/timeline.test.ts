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
        expect(timeline.changedSince('epoch', START + seen)?.sort()).toEqual(expected);
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

test('after catching up in jumps, it never leaves out a changed key', () => {
  const jumps = fc.array(fc.array(key, { maxLength: 5 }));
  const property = fc.property(fc.nat(12), jumps, (capacity, jumps) => {
    const timeline = started(capacity);
    for (const keys of jumps) timeline.jump([...new Set(keys)], timeline.position + keys.length);
    const keys = jumps.flat();
    expect(timeline.changedSince('epoch', START + keys.length)).toEqual([]);
    for (let seen = 0; seen < keys.length; seen++) {
      const changed = timeline.changedSince('epoch', START + seen);
      if (changed) expect(changed).toEqual(expect.arrayContaining(keys.slice(seen)));
    }
  });
  fc.assert(property, { seed: 1 });
});

test('it cannot tell for another epoch, nor before its start, nor past its end', () => {
  const timeline = started(8);
  timeline.advance('a', START + 1);
  expect(timeline.changedSince('other', START)).toBeNull();
  expect(timeline.changedSince('epoch', START - 1)).toBeNull();
  expect(timeline.changedSince('epoch', START + 2)).toBeNull();
  timeline.restart('next', 0);
  timeline.advance('b', 1);
  expect(timeline.changedSince('next', 0)).toEqual(['b']);
});
