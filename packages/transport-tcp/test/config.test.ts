import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import { expect, test } from 'vitest';
import { tcp } from '../src/index.ts';
import { eventually, OLD, portOf, scratchDir, serve, watched } from './helpers.ts';

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

function open(id, db, settings) {
  const config = { file: 'tree.yaml', lease: 60_000, nodes: { db }, ...settings };
  return watched((receiver) => tcp().network(config, 'join').open(id, receiver), id === 'db');
}

async function expectEcho(db, settings) {
  const node = await open('db', db, settings);
  const { endpoint, packets } = await open('client', db, settings);
  endpoint.send('db', ['hello']);
  await eventually(() => packets).toEqual([['hello']]);
  return node;
}

async function expectRefusal(opening, pattern) {
  const message = expect.stringMatching(pattern);
  await expect(opening).rejects.toMatchObject({ code: 'INVALID_CONFIG', message });
}

test.for(['localhost', '[::1]'])('a node listens on %s', async (host, { skip }) => {
  if (host === '[::1]' && !hasIpv6) skip('this machine has no IPv6 loopback');
  await expectEcho({ address: `tcp://${host}:${await freePorts(1)}` });
});

test('an address in use is refused by file and field', async () => {
  const { address } = await serve(() => undefined);
  await expectRefusal(open('db', { address }), /^tree.yaml: nodes.db.address: .* in use; stop/);
});

test("a dead process's socket is replaced, and removed on close", async () => {
  const path = join(scratchDir(), 'db.sock');
  const program = `net.createServer().listen(process.argv[1], () => process.kill(process.pid, 9))`;
  spawnSync(process.execPath, ['-e', program, path]);
  expect(existsSync(path)).toBe(true);
  const { endpoint } = await expectEcho({ address: `ipc://${path}` }, { secret: [OLD] });
  await endpoint.close();
  expect(existsSync(path)).toBe(false);
});

test('a file at an ipc path is left alone', async () => {
  const path = join(scratchDir(), 'notes.txt');
  writeFileSync(path, 'precious');
  await expectRefusal(open('db', { address: `ipc://${path}` }), /not a socket/);
  expect(readFileSync(path, 'utf8')).toBe('precious');
});

test('an ipc path that is too long is neither listened on nor dialled', async () => {
  const db = { address: `ipc://${join(scratchDir(), 'x'.repeat(120))}` };
  await expectRefusal(open('db', db), /too long/);
  const { endpoint } = await open('client', db);
  endpoint.send('db', ['hello']);
  await eventually(() => endpoint.diagnose('db')).toMatch(/too long/);
});

// The port is taken, so nothing is bound when the guard lets the node try.
test.runIf(process.platform === 'linux')('listening beyond loopback needs a setting', async () => {
  const { address } = await serve(() => undefined);
  const db = { address, listen: `tcp://0.0.0.0:${portOf(address)}` };
  await expectRefusal(open('db', db), /nodes.db.listen: .*add "secret", or set "insecure: true"/);
  for (const setting of [{ insecure: true }, { secret: [OLD] }]) {
    await expectRefusal(open('db', db, setting), /in use/);
  }
});

test.each(['db', 'client'])('%s refuses "keys" by name', async (id) => {
  const db = { address: `ipc://${join(scratchDir(), 'db.sock')}` };
  const keys = { dir: 'keys', client: 'app' };
  await expectRefusal(open(id, db, { keys }), /^tree.yaml: keys: .*tcp takes "secret"/);
});
