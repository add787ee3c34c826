import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ranking } from '../../src/store/ranking.ts';

test('a ranking agrees with a plain map after any changes', () => {
  const change = fc.tuple(fc.nat(30), fc.option(fc.nat(50), { freq: 3 }));
  const property = fc.property(
    fc.array(change, { size: 'large' }),
    fc.nat(50),
    (changes, bound) => {
      const ranking = new Ranking<number>();
      const model = new Map<number, number>();
      for (const [item, rank] of changes) {
        for (const target of [ranking, model]) {
          if (rank === null) target.delete(item);
          else target.set(item, rank);
        }
      }
      const expected = [...model].filter(([, rank]) => rank <= bound).map(([item]) => item);
      expect(ranking.through(bound, 100).sort()).toEqual(expected.sort());
      expect(ranking.through(bound, 3)).toHaveLength(Math.min(3, expected.length));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});
