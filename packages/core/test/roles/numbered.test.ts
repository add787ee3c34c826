import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Numbered } from '../../src/roles/numbered.ts';

test('a Numbered behaves as a sorted Map, whatever collides in its ring', () => {
  const number = fc.oneof(
    fc.nat(200),
    fc.nat(8).map((lap) => lap * 2 ** 32 + 5),
  );
  const property = fc.property(fc.array(number, { size: 'large' }), (toggled) => {
    const [numbered, model] = [new Numbered(), new Map()];
    toggled.forEach((id, step) => {
      expect(numbered.get(id)).toBe(model.get(id));
      numbered.delete(id);
      if (model.delete(id)) return;
      numbered.add(id, step);
      model.set(id, step);
    });
    expect(numbered.size).toBe(model.size);
    const sorted = [...model].sort(([one], [other]) => one - other);
    expect(numbered.valuesInOrder()).toEqual(sorted.map(([, step]) => step));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
