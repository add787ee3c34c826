import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WriteNumbers } from '../../src/roles/client/write-numbers.ts';

test('it reports the oldest open write, and every abandoned one after that', () => {
  const ending = fc.record({ pick: fc.nat(), isAbandoned: fc.boolean() });
  const steps = fc.array(fc.option(ending, { freq: 2 }), { maxLength: 60, size: 'max' });
  const property = fc.property(steps, (steps) => {
    const numbers = new WriteNumbers();
    const [open, abandoned] = [[], []];
    let taken = 0;
    for (const step of steps) {
      if (step && open.length > 0) {
        const [number] = open.splice(step.pick % open.length, 1);
        numbers.end(number, step.isAbandoned);
        if (step.isAbandoned) abandoned.push(number);
      } else {
        expect(numbers.take()).toBe(++taken);
        open.push(taken);
      }
      const oldest = open[0] ?? taken + 1;
      expect(numbers.settledBelow).toBe(oldest);
      expect(numbers.abandoned).toEqual(
        abandoned.filter((number) => number > oldest).sort((a, b) => a - b),
      );
    }
  });
  fc.assert(property, { seed: 1 });
});

test('a list that has gone into a message is never changed', () => {
  const numbers = new WriteNumbers();
  const [first, second, third] = [numbers.take(), numbers.take(), numbers.take()];
  numbers.end(second, true);
  const sent = numbers.abandoned;
  numbers.end(third, true);
  numbers.end(first, false);
  expect([sent, numbers.abandoned]).toEqual([[second], []]);
});
