import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';
import { manifestIn } from './workspace.ts';

const OPS = 500;
const SERVING_LIMIT_MS = 120_000;

/** Not through npx, which does not run on every release of Node.js that the command does. */
export const CACHETREE = 'node_modules/.bin/cachetree';

/** Every part of the command line that loads a file or a module of its own. */
export async function tryCommandLine(tally: Tally, user: Shell, source: string): Promise<void> {
  const cachetree = (...args: string[]): Promise<string> => user.run(CACHETREE, ...args);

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
  for (const command of ['serve db', 'up']) {
    await tally.check(`cachetree ${command} serves, and stops cleanly`, () =>
      serveAndStop(user, ...command.split(' ')),
    );
  }
}

async function serveAndStop(user: Shell, ...command: string[]): Promise<void> {
  await whileServed(user, command, { transport: 'zmq' }, async (config) => {
    await user.run(CACHETREE, 'set', 'greeting', 'hello', ...config);
    assert.equal(await user.run(CACHETREE, 'get', 'greeting', ...config), 'hello\n');
  });
}

/** `use` is given the flags that name the tree. */
export async function whileServed(
  user: Shell,
  command: string[],
  settings: object,
  use: (config: string[]) => Promise<void>,
): Promise<void> {
  const port = await freePorts(2);
  const db = { address: `tcp://127.0.0.1:${port}`, http: port + 1 };
  const config = [
    '--config',
    user.write('served.yaml', JSON.stringify({ ...settings, nodes: { db } })),
  ];

  const node = user.start(CACHETREE, ...command, ...config);
  let log = '';
  node.stderr?.on('data', (text) => (log += text));
  const closed = once(node, 'close', { signal: AbortSignal.timeout(SERVING_LIMIT_MS) });
  try {
    await Promise.race([closed, new Promise((ready) => node.stdout?.once('data', ready))]);
    assert.equal(node.exitCode, null, log);
    await use(config);
    const metrics = await fetch(`http://127.0.0.1:${db.http}/metrics`);
    assert.match(await metrics.text(), /^cachetree_/m);
  } finally {
    node.kill('SIGTERM');
    await closed;
  }
  assert.equal(node.exitCode, 0, log);
  assert.match(log, /"name":"db".*"msg":"stopped"/);
  assert.doesNotMatch(log, /^[^{\n]|"level":"(error|fatal)"/m);
}

/** Expects an install that ran no scripts, and so has no SQLite binary. */
export async function trySqlite(tally: Tally, user: Shell): Promise<void> {
  writeFileSync(join(user.folder, 'sqlite.yaml'), 'store: sqlite:cachetree.db\n');
  const flags = ['--config', 'sqlite.yaml'];

  await tally.check('cachetree run needs no SQLite binary', () => passingRun(user));
  await tally.check('SQLite without its binary says what to do', async () => {
    const { code, stderr } = await user.attempt(CACHETREE, 'run', ...flags);
    assert.match(stderr, /cannot load better-sqlite3.*npm rebuild better-sqlite3/);
    assert.equal(code, 2);
  });
  await tally.check('SQLite works once that is done', async () => {
    await user.run('npm', 'rebuild', 'better-sqlite3');
    await passingRun(user, ...flags);
  });
}

export async function passingRun(user: Shell, ...flags: string[]): Promise<void> {
  const json = await user.run(CACHETREE, 'run', `--ops=${OPS}`, '--json', ...flags);
  assertPassed(json);
  assert.ok((JSON.parse(json) as { ops: { ok: number } }).ops.ok > 0, json);
}

function assertPassed(json: string): void {
  assert.equal((JSON.parse(json) as { verdict: string }).verdict, 'pass', json);
}
