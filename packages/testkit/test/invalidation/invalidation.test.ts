import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Clock, CommitGroup, CommitResult, Store, StorePlugin } from '@cachetree/core';
import { expect, test } from 'vitest';
import { through } from '@cachetree/core/internal';
import { playScenario, type Performance } from '../../src/scenario/play.ts';
import { loadScenario, parseScenario } from '../../src/scenario/read.ts';
import { withLimits } from '../../src/simulate/tight-limits.ts';

const FILES = readdirSync(import.meta.dirname).filter((name) => name.endsWith('.yaml'));

function expectPass({ expectations, report }: Performance) {
  expect(expectations.unmet).toEqual([]);
  expect(expectations.met).toBeGreaterThan(0);
  expect(report.violations).toEqual([]);
  expect(report.verdict).toBe('pass');
}

function committingBy(
  commit: (store: Store, group: CommitGroup, clock: Clock) => Promise<CommitResult>,
) {
  return (plugin: StorePlugin, clock: Clock): StorePlugin => ({
    ...plugin,
    async open(config) {
      const store = await plugin.open(config);
      return { ...through(store, (call) => call()), commit: (it) => commit(store, it, clock) };
    },
  });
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

test('calls go on while each drain of a backlog takes most of a term', async () => {
  const scenario = parseScenario(`
    clients: { app: { via: l1-1, embed: true } }
    steps:
      - app: { getOrSet: k, load: old, tags: t }
      - crash: db
      - sequence: [sql: { invalidate: t }]
        times: 100
      - recover: db
      - app: { set: plain, to: 1, timeout: 20s }
      - app: { get: k, timeout: 20s, expect: { absent: true } }
      - wait: 60s
  `);
  let drains = 0;
  const wrapStore = committingBy(async (store, group, clock) => {
    if (group.drained?.length && ++drains < 30) {
      await new Promise<void>((resolve) => clock.setTimer(resolve, 0.9 * scenario.config.lease));
    }
    return store.commit(group);
  });
  expectPass(await withLimits({ entriesPerDrain: 2 }, () => playScenario(scenario, { wrapStore })));
  expect(drains).toBeGreaterThan(2);
});

test('a large drain stores no marks for unused tags, and still keeps older values out', async () => {
  const tags = Array.from({ length: 100 }, (_, id) => `row:${id}`);
  const scenario = parseScenario(`
    clients: { app: l2-1-1 }
    steps:
      - app: { getOrSet: k, load: old, tags: 'row:7' }
      - app: { token: before }
      - sql: { invalidate: ${JSON.stringify(tags)} }
      - app: { get: k, critical: true, expect: { absent: true } }
      - app: { set: j, to: old, tags: 'row:8', since: before, expect: { error: CONFLICT } }
      - crash: db
      - recover: db
      - app: { set: j, to: old, tags: 'row:8', since: before, expect: { error: CONFLICT } }
      - app: { get: k, critical: true, expect: { absent: true } }
  `);
  const marked: string[] = [];
  const wrapStore = committingBy((store, group) => {
    marked.push(...(group.marks ?? []).map(({ scope }) => scope));
    return store.commit(group);
  });
  expectPass(await playScenario(scenario, { wrapStore }));
  expect(marked).toEqual(['row:0', 'row:7']);
});
