import { CachetreeError } from '@cachetree/core';
import { parseYaml } from '@cachetree/core/config/internal';
import { describe, expect, test } from 'vitest';
import { readReplay, replayText } from '../../src/simulate/replay-file.ts';
import { agreesWithHistory } from '../../src/simulate/results.ts';
import { shrink } from '../../src/simulate/shrink.ts';
import { scriptOf, simulate } from '../../src/simulate/simulate-seed.ts';

const trial = { seed: 1, ops: 300, edition: 1 };
const { world } = scriptOf(trial);

async function checksFailedWith(faults) {
  const { outcome } = await simulate(scriptOf({ ...trial, faults }));
  return outcome.problems.map(({ check }) => check);
}

test('the seeds use every operation and option, through remote and embedded clients', async () => {
  const seen = new Set();
  for (let seed = 1; seed <= 12; seed++) {
    const { history } = await simulate(scriptOf({ seed, ops: 300 }));
    for (const line of history.filter(({ type }) => type === 'op')) {
      for (const [field, value] of Object.entries(line)) if (value !== undefined) seen.add(field);
      seen.add(line.op).add(line.outcome).add(line.error);
      seen.add(line.via?.endsWith('.l2') ? 'embedded' : 'remote');
    }
  }
  const wanted = [
    ...['read', 'write', 'delete', 'cas', 'watch', 'embedded', 'remote', 'calm'],
    ...['critical', 'ttl', 'ifVersion', 'unchangedSince', 'after', 'timeout'],
    ...['invalidate', 'sync', 'tags', 'loaderStart'],
    ...['ok', 'conflict', 'failed', 'unknown', 'ABORTED', 'UNAVAILABLE'],
  ];
  expect(wanted.filter((name) => !seen.has(name))).toEqual([]);
});

test('a call that fails in the calm fails the seed', async () => {
  expect(await checksFailedWith([])).toEqual([]);
  const lastingCrash = { at: world.stormMs, kind: 'crash', node: 'db' };
  expect(await checksFailedWith([lastingCrash])).toEqual(['progress']);
});

test('a run that would never end is a failure, not a hang', async () => {
  const stayers = world.visits.filter(({ untilMs }) => untilMs === Infinity);
  const pauses = stayers.map(({ name }) => ({ at: world.stormMs, kind: 'pause', node: name }));
  expect(await checksFailedWith(pauses)).toEqual(['hang']);
});

describe('a scenario file with a simulation', () => {
  const read = (text) => readReplay(parseYaml(text, 'f.yaml'));

  test('holds any schedule exactly', () => {
    for (let seed = 1; seed <= 40; seed++) {
      const { faults } = scriptOf({ seed, ops: 2000 });
      const saved = { seed, ops: 2000, edition: 2, faults };
      expect(read(replayText(saved, 'why: "it" failed'))).toEqual(saved);
    }
  });

  test("keeps a given tree, but not its store's address", () => {
    const config = { ...world.config, store: 'postgres://user:secret@127.0.0.1/app' };
    const text = replayText({ ...trial, config, faults: [] }, '');
    expect(text).not.toContain('secret');
    expect(read(text).config).toEqual(world.config);
  });

  test.each([
    ['{ at: 1, melt: db }', /line 4.*must have "at" and one of: crash/],
    ['{ at: 1, crash: nobody }', /line 4.*must be a node/],
    ['{ crash: db }', /line 4.*is missing/],
    ['{ at: 20h, crash: db }', /line 4.*within the run/],
    ['{ at: 1, store: { failure: melts, duration: 1 } }', /line 4.*failure/],
  ])('refuses %s', (fault, message) => {
    expect(() => read(`simulation:\n  seed: 1\n  faults:\n    - ${fault}\n`)).toThrow(message);
  });
});

test('shrinking keeps just the parts that the failure needs', async () => {
  const parts = Array.from({ length: 50 }, (_, index) => index);
  const needing = (needed) => async (fewer) => needed.every((part) => fewer.includes(part));
  for (const needed of [[], [0], [3, 4, 31, 49], parts]) {
    expect(await shrink(parts, needing(needed))).toEqual(needed);
  }
});

describe('what a caller is told has to be what the history says', () => {
  const read = { op: 'read', outcome: 'ok', value: 1, version: 4, source: 'l1' };
  const miss = { op: 'read', outcome: 'ok' };
  const stored = { op: 'cas', outcome: 'ok', value: 1, version: 4 };
  const unknown = { op: 'write', outcome: 'unknown', error: 'OUTCOME_UNKNOWN' };
  const error = (code) => ({ error: new CachetreeError(code, '') });
  const entry = (source) => ({ result: { value: 1, version: 4, source } });

  test.each([
    ['get', [read], { result: 1 }, { result: 2 }],
    ['getEntry', [read], entry('l1'), entry('db')],
    ['getMany', [read, miss], { result: [1, undefined] }, { result: [undefined, 1] }],
    ['set', [stored], { result: { version: 4 } }, error('UNAVAILABLE')],
    ['set', [unknown], error('OUTCOME_UNKNOWN'), error('UNAVAILABLE')],
    ['getOrSet', [miss, stored], { result: 1 }, { result: 2 }],
    ['getOrSet', [miss, stored], error('OUTCOME_UNKNOWN'), error('UNAVAILABLE')],
  ])('%s', (method, lines, right, wrong) => {
    expect(agreesWithHistory(method, right, { lines }, [])).toBe(true);
    expect(agreesWithHistory(method, wrong, { lines }, [])).toBe(false);
  });

  test("a caller's own write may be overtaken by a newer load, but not by an older", () => {
    const lines = [miss, { ...stored, outcome: 'unknown' }];
    const [own, other] = [{ lines }, { lines: [miss], ending: { result: 2 } }];
    const agrees = (runs) => agreesWithHistory('getOrSet', { result: 2 }, { lines }, runs);
    expect([agrees([own, other]), agrees([other, own])]).toEqual([true, false]);
  });

  test('a load may be shared, unless it was stored before the miss', () => {
    const run = { lines: [miss, stored], ending: { result: 1 } };
    const agrees = (firstReadAt) =>
      agreesWithHistory('getOrSet', { result: 1 }, { lines: [miss], firstReadAt }, [run]);
    expect([agrees(3), agrees(5)]).toEqual([true, false]);
  });
});

// These time out if each serving of a read drains, and a tag takes more room than its text.
test.each([
  [2180, 'writes that were given up'],
  [1925, 'writes that are refused'],
  [2560, 'routine sweeps and drains'],
  [4246, 'pages of keys'],
  [877, 'reads of one large value'],
  [5675, 'a drain for its lease, and another for its round'],
  [17433, 'two drains in a row, while critical reads wait'],
  [17590, 'values that the same commit replaces'],
  [18405, 'both of those'],
])('seed %i: a slow store is not kept behind by %s', async (seed) => {
  const { outcome } = await simulate(scriptOf({ seed, ops: 1000 }));
  expect(outcome.problems).toEqual([]);
});

test('two restores that are drawn for one instant both happen, in turn (seed 19460)', async () => {
  const { outcome } = await simulate(scriptOf({ seed: 19460, ops: 1000 }));
  expect(outcome.problems).toEqual([]);
  expect(outcome.branches.restore).toBeGreaterThanOrEqual(2);
});

test.each([775, 1005])('reads that wait for a small window end in time (seed %i)', async (seed) => {
  const { outcome } = await simulate(scriptOf({ seed, ops: 1000, edition: 1 }));
  expect(outcome.problems).toEqual([]);
});

test("a plain invalidation does not pass its client's critical clear (seed 1696)", async () => {
  const { outcome } = await simulate(scriptOf({ seed: 1696, ops: 500, edition: 1 }));
  expect(outcome.problems).toEqual([]);
});

test("a delete does not pass its client's critical invalidation across a restart (seed 2345)", async () => {
  const { outcome } = await simulate(scriptOf({ seed: 2345, ops: 1000, edition: 1 }));
  expect(outcome.problems).toEqual([]);
});
