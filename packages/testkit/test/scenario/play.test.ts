import type { StorePlugin } from '@cachetree/core';
import { encodeValue } from '@cachetree/core/internal';
import { expect, test } from 'vitest';
import { playScenario, type PlayOptions } from '../../src/scenario/play.ts';
import { parseScenario } from '../../src/scenario/read.ts';
import { transcriptLines } from '../../src/scenario/transcript.ts';

const HEAD = 'items: { a: 1 }\nclients: { alice: l2-1-1, bob: l2-2-1 }\nsteps:\n';

/** The first step is on line 4. */
async function play(
  steps: string[],
  { head = HEAD, ...options }: PlayOptions & { head?: string } = {},
) {
  const scenario = parseScenario(head + steps.map((step) => `  - ${step}\n`).join(''), 's.yaml');
  const played = await playScenario(scenario, options);
  const unmet = played.expectations.unmet.map(({ message }) => message);
  return { ...played, unmet, text: transcriptLines(scenario, played.transcript).join('\n') };
}

test.each([
  ['alice: { get: a, expect: { value: 2 } }', 'expected 2, but found 1'],
  ['alice: { get: a, expect: { value: "1" } }', "expected '1', but found 1"],
  ['alice: { get: b, expect: { value: null } }', 'expected null, but found no value'],
  ['alice: { get: a, expect: { absent: true } }', 'expected no value, but found 1'],
  ['alice: { get: b, expect: { absent: false } }', 'expected a value, but found no value'],
  [
    'alice: { get: b, expect: { source: l2 } }',
    'expected an answer from l2, but found one from db',
  ],
  ['alice: { get: a, expect: { version: 3 } }', 'expected v3, but found v1'],
  ['alice: { get: a, expect: { error: UNAVAILABLE } }', 'expected UNAVAILABLE, but found success'],
  ['alice: { get: a, expect: { took: { max: 5ms } } }', 'at most 5 ms, but found 6 ms'],
  ['alice: { get: a, expect: { took: { min: 1s } } }', 'at least 1 s, but found 6 ms'],
  ['alice: { set: a, to: 2, ifVersion: 0 }', 'expected success, but found CONFLICT'],
  ['alice: { delete: a, ifVersion: 7, expect: { error: ABORTED } }', 'but found CONFLICT'],
  ['expect: { node: db, holds: { a: 2 } }', 'that db holds a = 2, but found that it holds a = 1'],
  ['expect: { node: l1-1, holds: { a: 1 } }', 'found that it does not hold a'],
  ['expect: { node: db, lacks: a }', 'that db does not hold a'],
  ['expect: { node: l1-1, knowsAbsent: b }', 'that l1-1 knows that b is absent'],
  ['expect: { node: l2-1-1, parent: db }', 'found that it has parent l1-1'],
  ['expect: { node: l2-1-1, parent: null }', 'that l2-1-1 has no parent'],
  ['expect: { node: l1-1, up: false }', 'found that it is up'],
  ['expect: { node: owner, owns: false }', 'db does not own the store, but found that it owns'],
  ['expect: { node: db, standby: true }', 'found that it does not stand by'],
  ['expect: { node: l2-1-1, parent: owner }', 'has parent db, but found that it has parent l1-1'],
  ['sequence: [crash: owner, expect: { node: owner, up: true }]', 'found that it has none'],
  ['expect: { node: l1-1, leased: false }', 'found that it has a lease'],
  ['expect: { node: l1-1, fences: 1 }', 'found that it has 0 fences up'],
  ['expect: { node: l1-1, position: 2 }', 'found that it is at position 1'],
  ['until: { node: l1-1, up: false }', 'found that it is up'],
  ['until: { node: l1-1, sends: fence }', 'no such message in 16 s'],
  ['crashAt: { node: l1-1, message: fence }', 'expected this crashAt to fire'],
  ['drop: { node: l1-1, message: fence }', 'expected this drop to fire'],
  ['delay: { node: l1-1, message: fence, by: 1s }', 'expected this delay to fire'],
  ['sequence: [crash: l1-1, settle]', 'expected the tree to settle'],
])('unmet, with its line: %s', async (step, problem) => {
  const { unmet, verdict, report } = await play([step]);
  expect(unmet).toEqual([expect.stringContaining(problem)]);
  expect(unmet[0]).toMatch(/^s\.yaml\D+4\b/);
  expect([verdict, report.verdict]).toEqual(['fail', 'pass']);
});

test('"owner" follows a takeover, in faults, conditions and messages', async () => {
  const head = `tree: { shape: { l1: 1, l2PerL1: 0, standbys: 1 } }\nclients: { alice: l1-1 }\nsteps:\n`;
  const { unmet, verdict, text } = await play(
    [
      'expect: { node: db-2, up: true, standby: true, owns: false }',
      'crash: owner',
      'alice: { set: a, to: 1 }',
      'until: { node: l1-1, parent: db-2 }',
      'expect: { node: l1-1, parent: owner }',
      'until: { node: l1-1, receives: grant, from: owner }',
      'cut: { from: l1-1, to: owner, duration: 10ms }',
    ],
    { head },
  );
  expect([verdict, unmet]).toEqual(['pass', []]);
  expect(text).toMatch(/grant from db-2[^]*cut the link between l1-1 and db-2/);
});

test('"owner" is refused where there is none, and yields to a node or client of that name', async () => {
  await expect(play(['crash: owner', 'pause: owner'])).rejects.toThrow(/line 5.*has no owner/);
  await expect(play(['recover: owner'])).rejects.toThrow(/line 4.*the owner is running/);
  const heads = ['clients: { owner: db }', 'tree: { nodes: { db: {}, owner: { parent: db } } }'];
  for (const head of heads) {
    const { text } = await play(['pause: owner'], { head: `${head}\nsteps:\n` });
    expect(text).toMatch(/> owner +is paused/);
  }
});

test('an unmet expectation names the line of its own field, and the story goes on', async () => {
  const { expectations } = await play([
    'alice:\n      get: a\n      expect:\n        source: db\n        value: 2',
    'expect: { node: db, lacks: a }',
  ]);
  expect(expectations).toMatchObject({ met: 1, unmet: [{ line: 8 }, { line: 9 }] });
});

test('mayFail and mayNotFire excuse a failure, but not a wrong value', async () => {
  const { unmet } = await play([
    'alice: { set: a, to: 2, ifVersion: 0, expect: { mayFail: true } }',
    '{ crashAt: { node: l1-1, message: fence }, mayNotFire: true }',
    'alice: { get: a, expect: { mayFail: true, value: 2 } }',
  ]);
  expect(unmet).toEqual([expect.stringContaining('expected 2, but found 1')]);
});

test('"fired" follows a named fault', async () => {
  const { expectations } = await play([
    '{ drop: { node: l1-2, message: update }, as: loss }',
    'expect: { fired: loss }',
    'start: { alice: { set: a, to: 2 } }',
    'until: { fired: loss }',
  ]);
  expect(expectations.unmet).toMatchObject([{ line: 5 }]);
});

test('steps run in sequence, at once, repeatedly and in the background', async () => {
  const { transcript } = await play([
    '{ start: [wait: 1s, say: awaited], as: slow }',
    'start: [wait: 5s, say: never awaited]',
    'together: [wait: 100ms, sequence: [wait: 200ms, say: inner]]',
    '{ sequence: [wait: 50ms, say: again], times: 2 }',
    'await: slow',
    'say: last',
  ]);
  const said = transcript.entries.filter(({ kind }) => kind === 'say');
  expect(said.map(({ text, at }) => `${Math.round(at)} ${text}`)).toEqual([
    '200 inner',
    '250 again',
    '300 again',
    '1000 awaited',
    '1000 last',
    '5000 never awaited',
  ]);
});

test('a client with an embedded L2 can join late and leave', async () => {
  const { unmet, history } = await play(
    [
      'connect: app',
      'app: { set: a, to: { list: [1, null] } }',
      'app: { get: a, expect: { value: { list: [1, null] } } }',
      'expect: { node: app.l2, parent: l1-2, holds: { a: { list: [1, null] } } }',
      'close: app',
    ],
    { head: 'clients: { app: { via: l1-2, embed: true } }\nsteps:\n' },
  );
  expect(unmet).toEqual([]);
  expect(history).not.toContainEqual(expect.objectContaining({ type: 'state', node: 'app.l2' }));
});

test('a step that finds its client gone is an error with its line', async () => {
  await expect(play(['start: [wait: 1s, alice: { get: a }]', 'close: alice'])).rejects.toThrow(
    /s\.yaml\D+4\b.*alice is not connected/,
  );
});

test('the checker fails a scenario whose expectations are all met', async () => {
  const forging = (plugin: StorePlugin): StorePlugin => ({
    ...plugin,
    async open(config) {
      const store = await plugin.open(config);
      const load = store.load.bind(store);
      store.load = async (...request) => {
        const { rows, receipts } = await load(...request);
        return { rows: rows.map((row) => row && { ...row, value: encodeValue(9) }), receipts };
      };
      return store;
    },
  });
  const { unmet, verdict, report } = await play(['alice: { get: a }'], { wrapStore: forging });
  expect([unmet, verdict]).toEqual([[], 'fail']);
  expect(report.violations.map(({ guarantee }) => guarantee)).toContain('integrity');
});

test('the seed decides the delays', async () => {
  const head = `hop: { min: 1ms, max: 20ms }\n${HEAD}`;
  const textOf = async (seed: number) => (await play(['alice: { get: a }'], { head, seed })).text;
  expect(await textOf(1)).toBe(await textOf(1));
  expect(await textOf(1)).not.toBe(await textOf(2));
});

test('no text of the file reaches the terminal as a control character', async () => {
  const { text, unmet } = await play(
    [
      'say: "\\e[2J"',
      'alice: { set: "\\e[1m", to: "\\e" }',
      'expect: { node: db, lacks: "\\e[1m" }',
    ],
    { head: `title: "\\e"\ndescription: "\\a"\nshow: update\n${HEAD}` },
  );
  expect(text).toContain('\\u001b[2J');
  expect([...text.split('\n'), ...unmet].join('')).not.toMatch(/\p{Cc}/u);
});

test('each expectation of loads, keys and watches can be unmet', async () => {
  const scenario = parseScenario(`
    items: { a: 1 }
    clients: { app: l2-1-1 }
    steps:
      - app: { getOrSet: a, load: 2, hold: slow, expect: { loads: true } }
      - expect: { loading: slow }
      - app: { keys: true, expect: { keys: [b] } }
      - app: { watch: a, as: news }
      - expect: { watch: news, absent: true }
      - until: { watch: news, value: 2 }
        within: 1s
  `);
  const { expectations } = await playScenario(scenario);
  expect(expectations.unmet.map(({ message }) => message.replace(/.*but found /, ''))).toEqual([
    'that its loader did not run',
    'that it is not',
    "[ 'a' ]",
    'that it has not emitted',
    'that it last emitted 1',
  ]);
});

test('a client may still be named sql or release', async () => {
  const scenario = parseScenario(`
    clients: { sql: l2-1-1, release: l2-1-1 }
    steps: [sql: { set: a, to: 1 }, release: { get: a, expect: { value: 1 } }]
  `);
  expect(await playScenario(scenario)).toMatchObject({ verdict: 'pass', expectations: { met: 1 } });
});
