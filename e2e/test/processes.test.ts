// Applications in processes of their own, which import the built packages.
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePorts } from '@cachetree/core/internal';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { range, TERM, TWO_L2S, withRig } from './rig.ts';

const ROUNDS = 500 * inject('effort');
const MOST_CONTROL_ROUNDS = 5000;
const SOCKETS = ['zmq', 'tcp'];
const TREE = { quiet: true, ...TWO_L2S };

function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function startApplication(config, via) {
  const child = fork(
    new URL('application.js', import.meta.url),
    [JSON.stringify({ config, via })],
    { execArgv: [] },
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  let waiting;
  child.on('message', (message) => message !== 'blocking' && waiting.resolve(message.result));
  child.on('exit', (code) => waiting.reject(new Error(`the application exited with ${code}`)));
  const answer = () => new Promise((resolve, reject) => (waiting = { resolve, reject }));
  await answer();
  return Object.assign((...command) => (child.send(command), answer()), { child });
}

/** A writes through one L1. B holds `k = 'old'` through the other. */
async function startApplications(config, configOfB = config) {
  const [a, b] = await Promise.all([
    startApplication(config, 'l1-1'),
    startApplication(configOfB, 'l1-2'),
  ]);
  await a('write', 'old');
  await b('hold', 'old');
  return [a, b];
}

async function listen(onConnection) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => undefined));
    onConnection(socket);
  });
  onTestFinished(() => [server.close(), sockets.forEach((socket) => socket.destroy())]);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `tcp://127.0.0.1:${server.address().port}`;
}

describe.each(SOCKETS)('over %s', (transport) => {
  test('B reads no stale value after a critical write, or with a token', { timeout: 600_000 }, () =>
    withRig({ ...TREE, transport }, async ({ config, faults }) => {
      const [a, b] = await startApplications(config);
      let value = 0;
      async function countStale(rounds, writeOptions, readOptions) {
        let stale = 0;
        for (const round of range(rounds)) {
          // B's branch lags now and then, so that a stale read does not depend on scheduling.
          if (round % 50 === 0) faults.stall('db', 'l1-2', { oneWay: true, duration: 5 });
          const token = await a('write', ++value, writeOptions);
          if ((await b('readThenHold', value, readOptions(token))) !== value) stale++;
        }
        return stale;
      }
      expect(await countStale(ROUNDS, { critical: true }, () => ({}))).toBe(0);
      expect(await countStale(ROUNDS, {}, (after) => ({ after }))).toBe(0);
      // The control: without either, the same rounds do see stale values.
      let stale = 0;
      for (let rounds = 0; stale === 0 && rounds < MOST_CONTROL_ROUNDS; rounds += 50)
        stale = await countStale(50, {}, () => ({}));
      expect(stale).toBeGreaterThan(0);
    }),
  );

  test('behind stalled sockets, B stops serving the old value within a term', () =>
    withRig({ ...TREE, transport, lease: TERM }, async ({ config }) => {
      let isStalled = false;
      const nodes = structuredClone(config.nodes);
      for (const node of [nodes.db, nodes['l1-2']]) {
        const { hostname, port } = new URL(node.address);
        node.address = await listen((near) => {
          const far = connect({ host: hostname, port, noDelay: true }).on('error', () => undefined);
          near
            .on('data', (bytes) => isStalled || far.write(bytes))
            .on('close', () => far.destroy());
          far.on('data', (bytes) => isStalled || near.write(bytes));
        });
      }
      const [a, b] = await startApplications(config, { ...config, nodes });
      isStalled = true;
      await a('write', 'new');
      // This is the guarantee itself, and no measure of speed: a slow machine only shortens it.
      expect(await b('servesForMs', 'old')).toBeLessThan(TERM);
    }));

  test('B blocks its event loop past its lease, and then does not serve the old value', () =>
    withRig({ ...TREE, transport, lease: TERM }, async ({ config }) => {
      const [a, b] = await startApplications(config);
      const written = join(scratchFolder(), 'written');
      const read = b('blockThenRead', written);
      await once(b.child, 'message');
      await a('write', 'new', { critical: true });
      writeFileSync(written, '');
      expect(await read).toBe('new');
    }));
});

/** Resolves to what the script printed, once it has exited by itself. */
async function runScript(body) {
  const imports = `
    import { connect, parseConfig, startTree } from '@cachetree/core';
    import { sqlite } from '@cachetree/store-sqlite';
    import { memory } from '@cachetree/transport-memory';
    import { tcp } from '@cachetree/transport-tcp';
    import { zmq } from '@cachetree/transport-zmq';
    const plugins = [memory(), zmq(), tcp(), sqlite()];`;
  const options = { cwd: new URL('.', import.meta.url), timeout: 100_000 };
  const args = ['--input-type=module', '--eval', imports + body];
  return (await promisify(execFile)(process.execPath, args, options)).stdout.trim().split('\n');
}

test.each(['memory', ...SOCKETS])(
  'a script over %s exits by itself once it has closed',
  async (transport) => {
    const store = `sqlite:${join(scratchFolder(), 'cache.db')}`;
    const config = { transport, store, basePort: await freePorts(7) };
    // Whatever is left behind would keep the process for an hour.
    const lines = await runScript(`
    const config = parseConfig(${JSON.stringify(config)});
    const tree = await startTree(config, { plugins });
    for (const embed of [false, true]) {
      const cache = await connect(config, { plugins, embed });
      cache.watch('k').subscribe();
      cache.getOrSet('never', () => new Promise(() => {}), { timeout: '1h' }).catch(() => {});
      console.log((await cache.set('k', 1, { ttl: '1h', timeout: '1h' })).version);
      await cache.close();
      await tree.connect({ embed });
    }
    tree.crash('l2-2-2', { recoverAfter: '1h' });
    tree.faults.pause('l1-2', { duration: '1h' });
    await tree.close();`);
    expect(lines).toEqual(['1', '2']);
  },
);

test.each([
  ['nothing listens', async () => `tcp://127.0.0.1:${await freePorts(1)}`],
  ['the parent accepts and never answers', () => listen((socket) => socket.resume())],
])('where %s, a call names the address and the script goes on', async (_, makeAddress) => {
  const address = await makeAddress();
  const lines = await runScript(`
    const config = parseConfig({ transport: 'zmq', lease: 100, nodes: { db: { address: '${address}' } } });
    for (const embed of [false, true]) {
      const cache = await connect(config, { plugins, embed });
      const report = (error) => console.log(error.code, error.message);
      await Promise.all([cache.get('k').catch(report), cache.set('k', 1).catch(report)]);
      await cache.close();
    }`);
  expect(lines).toHaveLength(4);
  for (const line of lines) expect(line).toContain(address);
  for (const line of lines) expect(line).toMatch(/^UNAVAILABLE .* within 400 ms/);
});
