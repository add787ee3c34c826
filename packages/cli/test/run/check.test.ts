import { expect, test } from 'vitest';
import { workspace } from './support.ts';

const jsonLines = (lines: object[]) => lines.map((line) => JSON.stringify(line)).join('\n');
const op = (id: string, kind: string, value: number, start: number) => {
  const call = { type: 'op', id, client: id, op: kind, key: 'a', value };
  return { ...call, start, end: start + 1, outcome: 'ok' };
};
const STALE = jsonLines([op('w1', 'write', 1, 0), op('w2', 'write', 2, 2), op('r', 'read', 1, 4)]);

test('a real history with one read changed fails, and the line is shown', async () => {
  const recorded = workspace();
  await recorded.json('run --ops 50 --seed 1 --history h');
  const history = recorded.history('h');
  const index = history.findIndex(({ op, value }) => op === 'read' && value);
  history[index].value = 'forged';
  const place = workspace({ h: jsonLines(history), cut: jsonLines(history.slice(0, -9)) });
  const { code, stdout } = await place.call('check h');
  expect(code).toBe(1);
  expect(stdout).toMatch(new RegExp(`integrity +violated[^]*line ${index + 1}: .*forged[^]*FAIL`));
  expect(await place.call('check cut')).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(/cut.*line \d+.*cut off/),
  });
});

test('--linearizable finds a stale read by values alone', async () => {
  const { code, stdout } = await workspace({ h: STALE }).call('check h --linearizable --json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    verdict: 'fail',
    violations: [{ guarantee: 'linearizable', key: 'a' }],
  });
});

test('a search that runs out of time is undecided', async () => {
  const place = workspace({ h: STALE });
  const { code, stdout } = await place.call('check h --linearizable --time-limit 0ms');
  expect(code).toBe(3);
  expect(stdout).toMatch(/not judged.*time limit[^]*UNDECIDED/);
});

test('a guarantee that had no occasion is not shown as passed', async () => {
  const { stdout } = await workspace().call('run --ops 1 --seed 1');
  expect(stdout).toMatch(/progress +passed/);
  expect(stdout).toMatch(/critical-write +nothing to judge/);
});
