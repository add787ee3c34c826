import { parseConfig } from '@cachetree/core';
import { parseYaml } from '@cachetree/core/config/internal';
import { expect, test } from 'vitest';
import { readReplay } from '../../src/simulate/replay-file.ts';
import { scriptOf, simulate } from '../../src/simulate/simulate-seed.ts';

const config = parseConfig({ lease: 1000, shape: { l1: 1, l2PerL1: 1, standbys: 1 } });

/** Plays these faults in a storm of at least two terms, and insists that nothing goes wrong. */
async function play(...faults) {
  const { outcome, history } = await simulate(
    scriptOf({ seed: 2, ops: 200, edition: 1, config, faults }),
  );
  expect(outcome.problems).toEqual([]);
  return { ...outcome.branches, history };
}

test('candidates that cannot reach each other do not take turns', async () => {
  const cut = { at: 1, kind: 'cut', from: 'db', to: 'db-2', duration: 2000 };
  expect(await play(cut)).toMatchObject({ newEpoch: 0 });
});

test('"db" in a fault is the owner of the moment', async () => {
  const crashes = [200, 900].map((at) => ({ at, kind: 'crash', node: 'db', recoverAfter: 300 }));
  const { takeover, warmTakeover, history } = await play(...crashes);
  const crashed = history.filter(({ kind }) => kind === 'crash').flatMap(({ nodes }) => nodes);
  expect([takeover, crashed]).toEqual([2, ['db', 'db-2']]);
  expect(warmTakeover).toBeGreaterThan(0);
});

test('a commit that both the deposed owner and its successor make visible is recorded once', async () => {
  const delay = { at: 1, kind: 'store', failure: 'delays-reply', node: 'db', duration: 1999 };
  expect(await play(delay)).toMatchObject({ deposed: 1, commitInherited: 1, latePublication: 1 });
});

test.each(['backup', 'replica'])('a %s that lacks commits is in the history', async (from) => {
  const { commitsLost, history } = await play({ at: 1200, kind: 'restore', from, age: 1000 });
  const restores = history.filter(({ restoredTo }) => restoredTo !== undefined);
  expect([commitsLost, restores.length]).toEqual([1, 1]);
});

test.each([
  [728, 'an owner that is paused behind a slow reply may be deposed'],
  [1068, 'no votes are spent on held writes that were given up during a takeover'],
  [4620, 'a caller that is cut off does not rejoin a load that cannot serve it'],
  [2804, 'an owner that reads the outbox is heard at the store'],
])('seed %i: %s', async (seed) => {
  const { outcome } = await simulate(scriptOf({ seed, ops: 1000 }));
  expect(outcome.problems).toEqual([]);
});

test('a replay file with no edition draws no standbys, restores or options', () => {
  const drawn = (fields) =>
    Array.from({ length: 20 }, (_, seed) => {
      const trial = readReplay(parseYaml(`simulation: { seed: ${seed}, ops: 1, ${fields} }`));
      return Object.values(scriptOf(trial).world.availability).some(Boolean);
    });
  expect(drawn('')).not.toContain(true);
  expect(drawn('edition: 2')).toContain(true);
});

test.each([306, 409])(
  'seed %i: no token from before a promotion meets a condition after it',
  async (seed) => {
    const { outcome } = await simulate(scriptOf({ seed, ops: 1000 }));
    expect([outcome.problems, outcome.branches.commitsLost > 0]).toEqual([[], true]);
  },
);
