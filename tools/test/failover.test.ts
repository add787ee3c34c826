import type { Cache } from '@cachetree/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Judge } from '../failover/judge.ts';
import { Registers } from '../failover/registers.ts';

test.for([
  { critical: true, termMs: 3_600_000, stale: 2 },
  { critical: false, termMs: 3_600_000, stale: 0 },
  { critical: false, termMs: 0, stale: 2 },
])('the registers find an old or a missing value once the new one is due: %j', async (given) => {
  const registers = new Registers(given.termMs);
  const giving = (value?: number) =>
    ({ set: async () => ({}), get: async () => value }) as unknown as Cache;
  for (let write = 0; write < 2; write++) await registers.write(giving(), 'a', given.critical);
  for (const value of [undefined, 1, 2]) await registers.read(giving(value), 'a');
  expect(registers.stale).toHaveLength(given.stale);
  expect(registers.overwrites).toBe(1);
});

test.for([false, true])('with --aims %s, a missed aim fails the run or not', async (countsAims) => {
  const log = vi.spyOn(console, 'log').mockReturnValue();
  onTestFinished(() => log.mockRestore());
  const judge = new Judge(countsAims);
  await judge.trial('a trial', async () => {
    judge.aim(false, '2 terms', 'at most 1');
    judge.none([], 'were lost');
    judge.none(['a'], 'were stale');
    throw new Error('it broke');
  });
  expect([judge.passed, judge.failed]).toEqual([1, countsAims ? 3 : 2]);
});
