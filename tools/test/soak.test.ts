import { describe, expect, test } from 'vitest';
import { levellingOf } from '../soak/levelling.ts';

const samples = (at: (second: number) => number) => Array.from({ length: 400 }, (_, i) => at(i));

describe('whether memory levels off', () => {
  test('warming up and the sawtooth of garbage collection are level', () => {
    const memory = samples((second) => Math.min(120, 60 + second) + (second % 10) * 2);
    expect(levellingOf(memory).verdict).toBe('level');
  });

  test('a steady leak under the same sawtooth is growing', () => {
    const memory = samples((second) => 100 + second / 10 + (second % 10) * 2);
    expect(levellingOf(memory).verdict).toBe('growing');
  });

  test('a short life is never a pass', () => {
    expect(levellingOf([100, 100, 100]).verdict).toBe('too short');
  });
});
