import { parseConfig } from '@cachetree/core';
import { parseYaml } from '@cachetree/core/config/internal';
import { expect, test } from 'vitest';
import { parseScenario, playScenario, scriptOf } from '../src/internal.ts';
import { readReplay, replayText } from '../src/simulate/replay-file.ts';

test("a scenario's delay comes on top of each hop, in virtual time, and a seed repeats it", async () => {
  const scenario = parseScenario(`
    tree: { delay: { min: 10ms, max: 20ms } }
    clients: { alice: l2-1-1 }
    steps:
      - alice: { get: a, expect: { source: db, took: { min: 66ms, max: 126ms } } }
  `);
  const first = await playScenario(scenario, { seed: 1 });
  expect([first.verdict, first.expectations.notJudged]).toEqual(['pass', 0]);
  expect((await playScenario(scenario, { seed: 1 })).history).toEqual(first.history);
  expect((await playScenario(scenario, { seed: 2 })).history).not.toEqual(first.history);
});

test('a replay file keeps unlimited caches, and like its seed has no use for a delay', () => {
  const cache = { maxEntries: 'unlimited', maxBytes: 'unlimited' };
  const trial = { seed: 1, ops: 10, config: parseConfig({ cache, delay: { max: 20 } }) };
  const again = readReplay(parseYaml(replayText(trial, '')));
  expect(scriptOf(again).world).toEqual(scriptOf(trial).world);
});
