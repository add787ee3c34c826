import { readdirSync, readFileSync } from 'node:fs';
import { CachetreeError } from '@cachetree/core';
import fc from 'fast-check';
import { expect, inject, test } from 'vitest';
import { parse } from 'yaml';
import { playScenario } from '../../src/scenario/play.ts';
import { KEYWORDS } from '../../src/scenario/read-steps.ts';
import { parseScenario } from '../../src/scenario/read.ts';

/** The message with which a text is refused, if it is. Any other kind of error is thrown. */
function refusal(text: string) {
  try {
    return void parseScenario(text, 's.yaml');
  } catch (error) {
    if (!(error instanceof CachetreeError) || error.code !== 'INVALID_CONFIG') throw error;
    expect(error.message).toMatch(/^s\.yaml\P{Cc}*$/u);
    return error.message;
  }
}

test.each([
  ['alcie: { get: a }', 'steps[0].alcie', 'allowed: alice, say, wait'],
  ['constructor: 1', 'steps[0].constructor', 'unknown client or step'],
  ['7', 'steps[0]', 'must be a step'],
  ['alice: a', 'steps[0].alice', '{ get: KEY }'],
  ['alice: { get: 007 }', 'steps[0].alice.get', 'quote one that looks like a number'],
  ['alice: { set: a }', 'steps[0].alice.to', 'is missing'],
  ['alice: { get: a, ttl: 1s }', 'steps[0].alice.ttl', 'allowed: get, critical'],
  ['alice: { get: a, after: bob }', 'steps[0].alice.after', 'connected here: alice'],
  ['alice: { get: a, timeout: soon }', 'steps[0].alice.timeout', 'such as 250ms'],
  ['alice: { get: a, expect: 1 }', 'steps[0].alice.expect', 'such as { value: 1 }'],
  ['alice: { delete: a, onSilence: abort }', 'steps[0].alice.onSilence', 'critical: true'],
  ['alice: { get: a, expect: { error: NO } }', 'steps[0].alice.expect.error', 'UNAVAILABLE'],
  ['alice: { get: a, expect: { value: 1, absent: true } }', 'expect.value', 'cannot go with'],
  ['alice: { get: a, expect: { took: { min: 2s, max: 1s } } }', 'expect.took', 'above max'],
  ['{ alice: { get: a }, expect: { value: 1 } }', 'steps[0].expect', 'cannot stand beside alice'],
  ['alice: { set: a, to: 1, tags: [7] }', 'alice.tags[0]', 'quote one that looks like a number'],
  ["alice: { invalidate: '' }", 'steps[0].alice.invalidate', 'tag'],
  ['alice: { invalidate: [] }', 'steps[0].alice.invalidate', 'must not be an empty list'],
  ['alice: { invalidate: t, namespace: n }', 'steps[0].alice.namespace', 'allowed: invalidate'],
  ['alice: { get: a, namespace: [n, 1] }', 'steps[0].alice.namespace', "a namespace's name"],
  ['alice: { clear: shop }', 'steps[0].alice.clear', 'must be true'],
  ['alice: { keys: true, expect: { keys: a } }', 'expect.keys', 'a list of keys'],
  ['alice: { set: a, to: 1, since: then }', 'steps[0].alice.since', 'a token that an earlier step'],
  ['alice: { getOrSet: a }', 'steps[0].alice.load', 'is missing'],
  ['release: slow', 'steps[0].release', 'that "hold" gave'],
  ['sequence: [alice: { watch: a, as: w }, expect: { watch: w }]', 'expect', 'either "value" or'],
  ['{ sequence: [alice: { watch: a }], times: 2 }', 'sequence[0]', 'cannot be repeated'],
  ['sql: commit', 'steps[0].sql', '{ commit: NAME }'],
  ['sql: { begin: x }', 'steps[0].sql.invalidate', 'is missing'],
  [
    'sequence: [sql: { begin: x, invalidate: t }, sql: { rollBack: x }, sql: { commit: x }]',
    'sequence[2].sql.commit',
    'open here',
  ],
  ['crash: l1-9', 'steps[0].crash', 'must be a node: db, l1-1, l1-2'],
  ['crash: [l1-1, alice]', 'steps[0].crash[1]', 'must be a node'],
  ['crashAt: { node: db, message: vote }', 'steps[0].crashAt.message', 'attach, renew'],
  ['crashAt: { node: db, sent: 1 }', 'steps[0].crashAt.sent', 'when: during'],
  ['crashAt: { node: db, when: sending, from: l1-1 }', 'steps[0].crashAt.from', 'when: sending'],
  ['cut: { from: db, to: db }', 'steps[0].cut.to', 'both ends'],
  ['stall: { from: db }', 'steps[0].stall.to', 'is missing'],
  ['skew: { node: db, rate: 2 }', 'steps[0].skew.rate', '0.99 to 1.01'],
  ['expect: { node: db }', 'steps[0].expect', 'expects nothing'],
  ['expect: { node: alice.l2, up: true }', 'steps[0].expect.node', 'must be a node'],
  ['await: write', 'steps[0].await', 'there is none'],
  ['end: cut', 'steps[0].end', 'there is none'],
  ['heal: l1-1', 'steps[0].heal', 'takes nothing'],
  ['together: []', 'steps[0].together', 'one or more steps'],
  ['together: [{ crash: db, as: x }, { crash: db, as: x }]', 'together[1].as', 'already in use'],
  ['sequence: [alice: { get: a }, connect: alice]', 'sequence[0].alice', 'connected here'],
  ['sequence: [close: alice, pause: alice]', 'sequence[1].pause', 'a connected client'],
  ['{ sequence: [close: alice], times: 2 }', 'sequence[0]', 'cannot be repeated'],
  ['wait: -1', 'steps[0].wait', 'a duration'],
  ['wait: 23h', 'steps[0]', 'past 10000 lease terms'],
  ['{ sequence: [{ sequence: [say: x], times: 10000 }], times: 10000 }', 'steps', 'past 100000'],
  ['{ sequence: [settle], times: 10000 }', 'steps', 'past 10000 lease terms'],
])('refuses the step %s', (step, field, allowed) => {
  const message = refusal(`clients: { alice: l2-1-1 }\nsteps:\n  - ${step}\n`);
  expect(message).toMatch(/^s\.yaml\D+3\b/);
  expect(message).toContain(field);
  expect(message).toContain(allowed);
});

test.each([
  ['lease: 2s', 'lease', 'allowed: title, description, tree'],
  ['tree: { lease: long }', 'tree.lease', 'a duration'],
  ['tree: { nodes: { db: {}, a: { parent: b } } }', 'tree.nodes.a.parent', 'b'],
  ['tree: { shape: { l1: 30, l2PerL1: 30 } }', 'tree', 'may have 256'],
  ['clients: { alice: l2-9 }', 'clients.alice', 'must be a node'],
  ['clients: { wait: l2-1-1 }', 'clients.wait', 'choose another'],
  ['clients: { "a b": l2-1-1 }', 'clients.a b', 'a name of'],
  ['items: [a]', 'items', 'a mapping from keys to values'],
  ['hop: 1s', 'hop', 'at most 62.5ms'],
  ['show: [votes]', 'show[0]', 'a message type'],
])('refuses the heading %s', (heading, field, allowed) => {
  const message = refusal(`steps: [settle]\n${heading}\n`);
  expect(message).toMatch(/^s\.yaml\D+2\b/);
  expect(message).toContain(field);
  expect(message).toContain(allowed);
});

test('refuses a key over the limit', () => {
  const step = `alice: { get: ${'k'.repeat(65_537)} }`;
  expect(refusal(`clients: { alice: l2-1-1 }\nsteps:\n  - ${step}`)).toMatch(
    /^s\.yaml\D+3\b.*steps\[0\]\.alice\.get.*the limit is 64 KiB/,
  );
});

test('refuses a file with no steps', () => {
  for (const text of ['', '# nothing', 'title: x']) expect(refusal(text)).toContain('steps');
});

test('an item may have any key', () => {
  const { items } = parseScenario('items: { __proto__: 1, "007": null }\nsteps: [settle]');
  expect(items).toEqual([
    ['__proto__', 1],
    ['007', null],
  ]);
});

const folder = new URL('../../../../examples/scenarios/', import.meta.url);
const examples = readdirSync(folder)
  .filter((name) => name.endsWith('.yaml'))
  .map((name) => readFileSync(new URL(name, folder), 'utf8'));
const example = fc.constantFrom(...examples);
const word = fc.constantFrom(
  ...KEYWORDS,
  'alice',
  'bob',
  'db',
  'l1-1',
  'l2-1-1',
  'node',
  'get',
  '1s',
  '__proto__',
);

test('any text is read, or refused in one line', () => {
  const damaged = fc
    .tuple(example, fc.nat(2000), fc.nat(20), fc.string({ unit: 'binary-ascii', maxLength: 4 }))
    .map(([text, at, cut, junk]) => {
      const start = at % text.length;
      return text.slice(0, start) + junk + text.slice(start + cut);
    });
  const anyText = fc.oneof(fc.string({ unit: 'binary' }), fc.json(), damaged, damaged);
  fc.assert(
    fc.property(anyText, (text) => void refusal(text)),
    { seed: 1, numRuns: 30 * inject('effort') },
  );
});

test('a scenario with any one field replaced is refused, or plays to its end', async () => {
  const fieldsOf = (holder: unknown): [object, string][] =>
    typeof holder === 'object' && holder !== null
      ? Object.entries(holder).flatMap(([key, inner]) => [
          [holder, key] as [object, string],
          ...fieldsOf(inner),
        ])
      : [];
  const anything = fc.oneof(
    word,
    word,
    fc.nat(50),
    fc.jsonValue({ maxDepth: 2 }),
    fc.dictionary(word, word, { maxKeys: 2 }),
  );
  let played = 0;
  const property = fc.asyncProperty(example, fc.nat(), anything, async (text, pick, value) => {
    const tree = parse(text);
    const fields = fieldsOf(tree);
    Reflect.set(...(fields[pick % fields.length] as [object, string]), value);
    const mutated = JSON.stringify(tree);
    if (refusal(mutated) !== undefined) return;
    expect((await playScenario(parseScenario(mutated))).report.violations).toEqual([]);
    played++;
  });
  await fc.assert(property, { seed: 2, numRuns: 25 * inject('effort') });
  expect(played).toBeGreaterThan(inject('effort'));
});
