import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeKeyPair } from '../src/index.ts';
import { eventually, expectEcho, expectRefusal, oneNode, open, scratchDir } from './helpers.ts';

async function secured(admitted) {
  const dir = join(scratchDir(), 'keys');
  for (const name of ['db', 'app', 'other']) await writeKeyPair(dir, name);
  const config = await oneNode({ keys: { dir, client: 'app', admitted } });
  return { config, file: (name) => join(dir, name) };
}

async function expectShutOut(db, config, reason) {
  const { endpoint, seen } = await open(config, 'client');
  endpoint.send('db', ['let me in']);
  await eventually(() => endpoint.diagnose('db')).toMatch(reason);
  expect([...db.seen.packets, ...seen.packets]).toEqual([]);
  return { endpoint, seen };
}

test('a key pair is private, and never overwritten', async () => {
  const dir = join(scratchDir(), 'keys');
  const { secretFile, publicFile } = await writeKeyPair(dir, 'app');
  expect([dir, secretFile].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
  const read = () => [secretFile, publicFile].map((path) => readFileSync(path, 'utf8'));
  const before = read();
  await expectRefusal(writeKeyPair(dir, 'app'), /app.key already exists/);
  expect(read()).toEqual(before);
  rmSync(secretFile);
  await expectRefusal(writeKeyPair(dir, 'app'), /app.pub already exists/);
  await expectRefusal(writeKeyPair(dir, '../app'), /cannot name a key/);
  expect(readdirSync(dir)).toEqual(['app.pub']);
});

test('a key that is not admitted gets nothing, until the node admits it', async () => {
  const { config } = await secured(['other']);
  const db = await open(config, 'db');
  const { seen } = await expectShutOut(db, config, /does not admit the key "app"/);
  await db.endpoint.close();
  await open({ ...config, keys: { ...config.keys, admitted: ['app'] } }, 'db');
  await eventually(() => seen.packets).toEqual([['let me in']]);
});

test('two trees in one process each admit only their own keys', async () => {
  const [one, two] = [await secured(), await secured()];
  await open(one.config, 'db');
  const db = await open(two.config, 'db');
  await expectEcho(one.config);
  copyFileSync(two.file('db.pub'), one.file('db.pub'));
  await expectShutOut(db, { ...two.config, keys: one.config.keys }, /does not admit/);
  await expectEcho(two.config, 'member');
});

test('a client without keys is told that the node wants them', async () => {
  const { config } = await secured();
  await expectShutOut(await open(config, 'db'), { ...config, keys: undefined }, /wants keys/);
});

test('a client with keys is told that the node has none', async () => {
  const { config } = await secured();
  const db = await open({ ...config, keys: undefined }, 'db');
  await expectShutOut(db, config, /uses no keys|its config has "keys"/);
});

test('a client with the wrong key for a node is told which file to check', async () => {
  const { config, file } = await secured();
  const db = await open(config, 'db');
  copyFileSync(file('other.pub'), file('db.pub'));
  await expectShutOut(db, config, /check that db.pub here is that node's public key/);
});

test('key files may have a byte-order mark, UTF-16, CRLF and spaces', async () => {
  const { config, file } = await secured();
  for (const [name, encoding] of Object.entries({ 'app.key': 'utf8', 'db.pub': 'utf16le' })) {
    const key = readFileSync(file(name), 'utf8').trim();
    writeFileSync(file(name), `\ufeff  ${key} \r\n\r\n`, encoding);
  }
  await open(config, 'db');
  await expectEcho(config);
});

test.each([
  [/db.key is open to other users.*chmod 600/, (file) => chmodSync(file('db.key'), 0o640)],
  [/db.key does not exist.*keygen/, (file) => rmSync(file('db.key'))],
  [/app.pub does not exist/, (file) => rmSync(file('app.pub'))],
  [/db.key is not a key/, (file) => writeFileSync(file('db.key'), 'more', { flag: 'a' })],
  [/app.pub is not a key/, (file) => writeFileSync(file('app.pub'), '#'.repeat(40))],
  [/db.key and db.pub are not a pair/, (file) => copyFileSync(file('app.pub'), file('db.pub'))],
])('a node refuses to start, and quotes no secret: %s', async (pattern, spoil) => {
  const { config, file } = await secured(['app']);
  const secret = readFileSync(file('db.key'), 'utf8').trim();
  spoil(file);
  const opening = open(config, 'db');
  await expectRefusal(opening, pattern);
  await expect(opening).rejects.not.toThrow(secret);
});
