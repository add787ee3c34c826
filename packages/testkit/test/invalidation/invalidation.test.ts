import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { StorePlugin } from '@cachetree/core';
import { expect, test } from 'vitest';
import { through } from '../../src/harness/backends.ts';
import { playScenario, type Performance } from '../../src/scenario/play.ts';
import { loadScenario, parseScenario } from '../../src/scenario/read.ts';

const FILES = readdirSync(import.meta.dirname).filter((name) => name.endsWith('.yaml'));

function expectPass({ expectations, report }: Performance) {
  expect(expectations.unmet).toEqual([]);
  expect(expectations.met).toBeGreaterThan(0);
  expect(report.violations).toEqual([]);
  expect(report.verdict).toBe('pass');
}

test.each(FILES)('%s', async (name) => {
  expectPass(await playScenario(await loadScenario(join(import.meta.dirname, name))));
});

test('while a drain cannot be committed, nothing that it covers is served', async () => {
  const scenario = parseScenario(`
    clients: { app: { via: l1-1, embed: true } }
    steps:
      - app: { getOrSet: k, load: old, tags: t }
      - app: { get: k, expect: { value: old } }
      - sql: { invalidate: t }
      - app: { get: k, critical: true, timeout: 1s, expect: { absent: true, mayFail: true } }
      - wait: 2s
      - app: { get: k, timeout: 1s, expect: { absent: true, mayFail: true } }
      - app: { sync: true, timeout: 1s, expect: { error: UNAVAILABLE } }
      - wait: 8s
      - app: { get: k, expect: { absent: true } }
  `);
  let refusals = 0;
  const played = await playScenario(scenario, {
    wrapStore: (plugin, clock): StorePlugin => ({
      ...plugin,
      async open(config) {
        const store = await plugin.open(config);
        const fullUntil = clock.now() + 8000;
        return {
          ...through(store, (call) => call()),
          commit: async (group) => {
            if (!group.drained?.length || clock.now() >= fullUntil) return store.commit(group);
            refusals++;
            return { committed: false, reason: 'the disk is full' };
          },
        };
      },
    }),
  });
  expectPass(played);
  expect(refusals).toBeGreaterThan(0);
});
