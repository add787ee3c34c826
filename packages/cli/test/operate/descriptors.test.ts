import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { PATIENT, until } from './deployment.ts';
import { deploy } from './support.ts';

const BIN = fileURLToPath(new URL('../../bin/cachetree.js', import.meta.url));
const CLIENT = fileURLToPath(new URL('short-of-descriptors.js', import.meta.url));
/** Node.js itself needs over a hundred at once to load the modules. */
const LIMIT = 200;
const AT_THE_LIMIT = /at its limit of (200|open) file descriptors \(EMFILE\); raise "ulimit -n"/;
const ALONE = { shape: undefined, nodes: { db: {} } };

const limited = (...args) => [
  '-c',
  `ulimit -n ${LIMIT}; exec "$@"`,
  'sh',
  process.execPath,
  ...args,
];

/** Serves `db` under the limit. Returns a function that gives the reasons in its log. */
async function serveLimited(site) {
  const child = spawn('sh', limited(BIN, 'serve', 'db'), { cwd: site.folder });
  onTestFinished(() => void child.kill('SIGKILL'));
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  await Promise.race([once(child.stdout, 'data'), once(child, 'close')]);
  expect(child.exitCode, log).toBeNull();
  return () =>
    log
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line).reason ?? '');
}

/** Connections that never begin a handshake. */
function crowd(site, count) {
  const port = Number(new URL(site.config.nodes.db.address).port);
  const sockets = Array.from({ length: count }, () =>
    connect(port, '127.0.0.1').on('error', () => {}),
  );
  const leave = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(leave);
  return leave;
}

test('a client that is short of descriptors says so, and dials again', async () => {
  const site = await deploy(ALONE);
  await site.serve('db');
  await (await site.connect()).set('a', 'value', PATIENT);
  // The first count is before ZeroMQ has started its threads, which takes more.
  for (const counts of [['3', '0', '1', '2', '3'], ['7']]) {
    const { stdout } = await promisify(execFile)('sh', limited(CLIENT, ...counts), {
      cwd: site.folder,
    });
    const result = { failure: expect.stringMatching(AT_THE_LIMIT), value: 'value' };
    expect(JSON.parse(stdout)).toEqual(counts.map(() => result));
  }
});

test('a node at its limit turns new clients away, says why to both, and serves the rest', async () => {
  const site = await deploy({ ...ALONE, lease: '3s' });
  const reasons = await serveLimited(site);
  const first = await site.connect();
  await first.set('a', 1, PATIENT);
  const others = await Promise.all(Array.from({ length: LIMIT }, () => site.connect()));
  await until('it logs the limit', () =>
    reasons().some((reason) => /turned a peer away/.test(reason)),
  );
  expect(reasons().find((reason) => /turned/.test(reason))).toMatch(AT_THE_LIMIT);
  const told = /db at \S+ is at its limit of open file descriptors; raise "ulimit -n" for db/;
  const late = await until('a client is told', async () => {
    const cache = await site.connect();
    const outcome = await cache.get('a', { timeout: 300 }).catch((error) => error.message);
    return told.test(outcome) && cache;
  });
  expect(await first.get('a', PATIENT)).toBe(1);

  await Promise.all(others.map((cache) => cache.close()));
  expect(await late.get('a', PATIENT)).toBe(1);
});

test('a node that cannot even accept logs the limit, and serves the clients that it has', async () => {
  const site = await deploy({ ...ALONE, lease: '4s' });
  const reasons = await serveLimited(site);
  const cache = await site.connect();
  await cache.set('a', 1, PATIENT);
  const leave = crowd(site, LIMIT);
  const reason = await until('it logs', () => reasons().find((each) => /cannot accept/.test(each)));
  expect(reason).toMatch(AT_THE_LIMIT);
  expect(await cache.get('a', PATIENT)).toBe(1);
  leave();
  expect(await (await site.connect()).get('a', PATIENT)).toBe(1);
});
