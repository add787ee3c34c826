import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eventually, workspace } from './support.ts';

const SMALL = { 'cachetree.yaml': 'shape: { l1: 1, l2PerL1: 1 }\nlease: 1s' };

function liveProcesses() {
  return execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .map(([pid, parent, state, ...args]) => ({ pid: +pid!, parent: +parent!, state, args }))
    .filter(({ state }) => !state!.startsWith('Z'));
}

async function endlessRun() {
  const place = workspace(SMALL);
  const run = await place.startUntil('run --processes --ops 2000000', /committed/);
  const children = liveProcesses().filter(({ parent }) => parent === run.child.pid);
  return {
    ...run,
    pidOf: (node: string) => children.find(({ args }) => args.at(-1) === node)!.pid,
    expectNothingLeft() {
      expect(liveProcesses().filter(({ pid }) => children.some((c) => c.pid === pid))).toEqual([]);
      expect(readdirSync(place.temporary)).toEqual([]);
    },
  };
}

test('a run passes its audit through SIGKILL of the database role and SIGSTOP', async () => {
  const place = workspace(SMALL);
  const { code, stdout, stderr } = await place.call(
    'run --processes --faults all --ops 300 --seed 7 --history h --log --json',
  );
  expect(code, stdout).toBe(0);
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ verdict: 'pass', transport: 'zmq', ops: { total: 300 } });
  for (const { status } of result.guarantees) expect(status).toBe('passed');
  const history = place.history('h');
  expect(history.filter(({ type }) => type === 'fault').slice(0, 2)).toMatchObject([
    { kind: 'crash', nodes: ['db'] },
    { kind: 'pause' },
  ]);
  expect(history.filter(({ type }) => type === 'state')).toHaveLength(3);
  expect(stderr).toMatch(/scratch SQLite file[^]*c1 +SEND[^]*db +MULTICAST +update/);
  expect(readdirSync(place.temporary)).toEqual([]);
});

test('with a standby, the run passes its audit though the owner is killed and stopped', async () => {
  const place = workspace({
    'cachetree.yaml': 'shape: { l1: 1, l2PerL1: 0, standbys: 1 }\nlease: 1s',
  });
  const result = await place.json('run --processes --faults all --ops 1000 --seed 7 --history h');
  for (const { status } of result.guarantees) expect(status).toBe('passed');
  const history = place.history('h');
  expect(history.find(({ type }) => type === 'fault')).toMatchObject({
    kind: 'crash',
    nodes: ['db'],
  });
  const states = history.filter(({ type }) => type === 'state');
  expect(states.map(({ node }) => node).sort()).toEqual(['db', 'l1-1']);
  for (const { entries } of states) expect(entries.length).toBeGreaterThan(0);
});

test.each(['SIGINT', 'SIGKILL'] as const)('%s leaves not even a stopped node', async (signal) => {
  const run = await endlessRun();
  process.kill(run.pidOf('l1-1'), 'SIGSTOP');
  run.child.kill(signal);
  expect(await run.exited).toEqual([null, signal]);
  await eventually(run.expectNothingLeft);
});

test('a node that dies unasked ends the run', async () => {
  const run = await endlessRun();
  process.kill(run.pidOf('l1-1'), 'SIGKILL');
  expect(await run.exited).toEqual([3, null]);
  run.expectNothingLeft();
});

test('a run over tcp passes its audit, and its outputs hold no secret', async () => {
  const secret = 'hush'.repeat(8);
  const config = `${SMALL['cachetree.yaml']}\ntransport: tcp\nsecret: ${secret}`;
  const place = workspace({ 'cachetree.yaml': config });
  const { code, stdout, stderr } = await place.call(
    'run --processes --faults all --ops 300 --seed 7 --history h --report r.html --log --json',
  );
  expect(code, stdout).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ verdict: 'pass', transport: 'tcp' });
  expect(stdout + stderr + place.read('h') + place.read('r.html')).not.toContain(secret);
});
