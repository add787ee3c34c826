import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';
import { manifestIn } from './workspace.ts';

const OPS = 500;

/** `--no` keeps npx from fetching a package of that name if the install has left no command. */
const NPX_CACHETREE = ['--no', '--', 'cachetree'];

/** Every part of the command line that loads a file or a module of its own. */
export async function tryCommandLine(tally: Tally, user: Shell, source: string): Promise<void> {
  const cachetree = (...args: string[]): Promise<string> =>
    user.run('npx', ...NPX_CACHETREE, ...args);

  await tally.check('cachetree --version', async () => {
    assert.equal(await cachetree('--version'), `${manifestIn(source).version}\n`);
  });
  for (const flags of [
    '--transport memory --faults crashes',
    '--transport zmq --faults crashes',
    '--transport zmq --processes',
  ]) {
    await tally.check(`cachetree run ${flags}`, () => passingRun(user, ...flags.split(' ')));
  }
  await tally.check('cachetree run --report', async () => {
    await passingRun(user, '--report', 'report.html');
    assert.match(readFileSync(join(user.folder, 'report.html'), 'utf8'), /<script[^>]*>[^<]/);
  });
  await tally.check('cachetree run SCENARIO', async () => {
    const scenarios = join(source, 'examples/scenarios');
    const first = readdirSync(scenarios).find((name) => name.endsWith('.yaml'));
    assert.ok(first, `${scenarios} has no scenario`);
    cpSync(join(scenarios, first), join(user.folder, first));
    assertPassed(await cachetree('run', first, '--json'));
  });
  await tally.check('cachetree simulate', async () => {
    assertPassed(await cachetree('simulate', '--seeds', '4', '--json'));
  });
}

/** Expects an install that ran no scripts, and so has no SQLite binary. */
export async function trySqlite(tally: Tally, user: Shell): Promise<void> {
  writeFileSync(join(user.folder, 'sqlite.yaml'), 'store: sqlite:cachetree.db\n');
  const flags = ['--config', 'sqlite.yaml'];

  await tally.check('cachetree run needs no SQLite binary', () => passingRun(user));
  await tally.check('SQLite without its binary says what to do', async () => {
    const { code, stderr } = await user.attempt('npx', ...NPX_CACHETREE, 'run', ...flags);
    assert.match(stderr, /cannot load better-sqlite3.*npm rebuild better-sqlite3/);
    assert.equal(code, 2);
  });
  await tally.check('SQLite works once that is done', async () => {
    await user.run('npm', 'rebuild', 'better-sqlite3');
    await passingRun(user, ...flags);
  });
}

async function passingRun(user: Shell, ...flags: string[]): Promise<void> {
  const json = await user.run('npx', ...NPX_CACHETREE, 'run', `--ops=${OPS}`, '--json', ...flags);
  assertPassed(json);
  assert.ok((JSON.parse(json) as { ops: { ok: number } }).ops.ok > 0, json);
}

function assertPassed(json: string): void {
  assert.equal((JSON.parse(json) as { verdict: string }).verdict, 'pass', json);
}
