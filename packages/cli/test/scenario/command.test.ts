import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cachetree, scratchFolder } from '../cli.ts';

const story = (value: number) => `title: A read
items: { a: 1 }
clients: { alice: l2-1-1 }
steps:
  - alice: { get: a, expect: { value: ${value}, took: { max: 6ms } } }
`;

async function run(content: string | Buffer, ...flags: string[]) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 's.yaml'), content);
  return { cwd, ...(await cachetree(['run', 's.yaml', ...flags], { cwd })) };
}

test('prints the transcript, logs the messages, and saves a history that check accepts', async () => {
  const windows = Buffer.from(`\uFEFF${story(1).replaceAll('\n', '\r\n')}`, 'utf16le');
  const { cwd, code, stdout, stderr } = await run(windows, '--log', '--history', 'h.jsonl');
  expect(code).toBe(0);
  expect(stdout).toMatch(/^A read\n.*a = 1 \(v1\), from db.*PASS {2}2 expectations met/s);
  expect(stderr).toMatch(/alice +SEND +read/);
  expect((await cachetree(['check', 'h.jsonl'], { cwd })).code).toBe(0);
});

test('an unmet expectation exits 1 and names its line', async () => {
  const { code, stdout } = await run(story(2));
  expect(code).toBe(1);
  expect(stdout).toMatch(/s\.yaml\D+5\b.*expected 2, but found 1\n\nFAIL {2}1 of 2 expectations/);
});

test('--json gives the verdict, with the transport and seed of the flags', async () => {
  const { code, stdout } = await run(story(2), '--json', '--transport', 'zmq', '--seed', '9');
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    verdict: 'fail',
    transport: 'zmq',
    seed: 9,
    violations: [],
    ops: { total: 1, ok: 1 },
    expectations: { met: 0, notJudged: 1, unmet: [{ line: 5 }] },
    replay: 'cachetree run s.yaml --transport zmq --seed 9',
  });
});

test('a wrong file exits 2 before anything runs', async () => {
  const { code, stdout, stderr } = await run(`${story(1)}  - crash: l3\n`);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^error: s\.yaml\D+6\b.*steps\[1\]\.crash.*must be a node: db.*\n$/);
});

test('a ttl of zero is refused with both things that it might mean', async () => {
  const { stderr } = await run(`${story(1)}  - alice: { set: a, to: 1, ttl: 0 }\n`);
  expect(stderr).toMatch(/ttl: must be.*no expiry leave it out.*use delete/);
});

test('refuses a flag that the scenario itself decides', async () => {
  const { code, stderr } = await run(story(1), '--faults', 'all');
  expect(code).toBe(2);
  expect(stderr).toContain('--faults cannot go with a scenario');
});

test('never writes the history over the scenario', async () => {
  const { cwd, code } = await run(story(1), '--history', './s.yaml');
  expect(code).toBe(2);
  expect(readFileSync(join(cwd, 's.yaml'), 'utf8')).toBe(story(1));
});
