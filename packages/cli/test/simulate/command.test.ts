import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BRANCHES } from '@cachetree/testkit/internal';
import { expect, inject, test } from 'vitest';
import { cachetree, scratchFolder } from '../cli.ts';

const IS_LONG = inject('effort') > 1;

const simulate = (line, options?) => cachetree(['simulate', ...line.split(' ')], options);

if (IS_LONG) {
  test('300 seeds pass, and reach every rare branch', { timeout: 900_000 }, async () => {
    const { code, stdout } = await simulate('--seeds 300 --ops 600 --json');
    const result = JSON.parse(stdout);
    expect(result).toMatchObject({ verdict: 'pass', seeds: 300, failures: [] });
    expect(Object.keys(BRANCHES).filter((name) => !(result.branches[name] > 0))).toEqual([]);
    expect(result.linearizable.pass).toBeGreaterThan(30);
    expect(code).toBe(0);
  });
}

test('20 seeds pass', async () => {
  const { code, stdout } = await simulate('--seeds 20 --ops 600 --json');
  expect(JSON.parse(stdout)).toMatchObject({ verdict: 'pass', seeds: 20, failures: [] });
  expect(code).toBe(0);
});

test('a seed gives a byte-identical history, which check accepts', async () => {
  const cwd = scratchFolder();
  const historyOf = async (seed, file) => {
    const { stdout } = await simulate(`--from ${seed} --history ${file}`, { cwd });
    expect(stdout).toMatch(/a fence\n.*PASS {2}1 passed, 0 failed\n$/s);
    return readFileSync(join(cwd, file));
  };
  const [a, b, c] = await Promise.all([historyOf(3, 'a'), historyOf(3, 'b'), historyOf(4, 'c')]);
  expect([a.equals(b), a.equals(c)]).toEqual([true, false]);
  expect((await cachetree(['check', 'a'], { cwd })).code).toBe(0);
});

test('the result does not depend on which worker plays a seed, or after what', async () => {
  const runs = [1, 3].map((jobs) => simulate(`--seeds 6 --ops 300 --jobs ${jobs} --json`));
  const [alone, shared] = await Promise.all(runs);
  expect(JSON.parse(alone.stdout).seeds).toBe(6);
  expect(shared.stdout).toBe(alone.stdout);
});

test("--config gives the tree, and a scratch store stands in for the user's", async () => {
  const [cwd, TMPDIR] = [scratchFolder(), scratchFolder()];
  const config = 'transport: zmq\nstore: sqlite:mine.db\nnodes: { db: {}, eu: { parent: db } }\n';
  writeFileSync(join(cwd, 'tree.yaml'), config);
  writeFileSync(join(cwd, 'mine.db'), 'precious');
  const { code } = await simulate('--config tree.yaml --ops 300 --history h', {
    cwd,
    env: { TMPDIR },
  });
  expect(code).toBe(0);
  expect(readFileSync(join(cwd, 'h'), 'utf8')).toContain('"type":"state","node":"eu"');
  expect(readFileSync(join(cwd, 'mine.db'), 'utf8')).toBe('precious');
  expect([readdirSync(cwd), readdirSync(TMPDIR)]).toEqual([['h', 'mine.db', 'tree.yaml'], []]);
});

test.each([
  ['--seeds 0', /--seeds.*whole number from 1/],
  ['--seeds 2 --history h', /--history saves one seed/],
  ['--config missing.yaml', /missing\.yaml/],
])('%s is refused', async (line, message) => {
  expect(await simulate(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
