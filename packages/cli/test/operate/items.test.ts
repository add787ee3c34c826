import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '@cachetree/core';
import { expect, test } from 'vitest';
import { formatValue, parseValue } from '../../src/operate/values.ts';
import { cachetree, scratchFolder } from '../cli.ts';
import { PATIENT, until } from './deployment.ts';
import { deploy } from './support.ts';

test('get, set and del pass their flags on, and tell the outcome by exit code', async () => {
  const site = await deploy();
  await site.serve('db');
  const run = (...args: string[]) => site.run(...args, '--via', 'db', '--timeout', '60s');
  const cache = await site.connect({ only: 'db' });

  expect(await run('set', 'text', '-5', '--json')).toMatchObject({
    code: 0,
    stdout: '{"key":"text","version":1}\n',
  });
  await run('set', 'number', '-5', '--parse', '--critical', '--on-silence', 'abort');
  expect(await cache.getMany(['text', 'number'], PATIENT)).toEqual(['-5', -5]);
  const entry = { key: 'number', found: true, value: -5, version: 2, source: 'db' };
  expect(JSON.parse((await run('get', 'number', '--json', '--critical')).stdout)).toEqual(entry);

  const conflict = await run('del', 'text', '--if-version', '2');
  expect(conflict).toMatchObject({ code: 1, stderr: expect.stringContaining('version required') });
  expect(await run('del', 'text', '--if-version', '1')).toMatchObject({ code: 0 });
  expect(await run('get', 'text')).toEqual({ code: 1, stdout: '', stderr: 'not found: "text"\n' });

  expect(await run('set', 'brief', 'x', '--ttl', '50ms')).toMatchObject({ code: 0 });
  await until('it has expired', async () => (await cache.get('brief', PATIENT)) === undefined);
});

test('tags, namespaces, keys and clear work from the command line', async () => {
  const site = await deploy();
  await site.serve('db');
  const run = (...args: string[]) => site.run(...args, '--via', 'db', '--timeout', '60s');
  const cache = await site.connect({ only: 'db' });
  const inner = cache.namespace('shop').namespace('eu');
  const inside = ['--namespace', 'shop', '--namespace', 'eu'];
  for (const key of ['a\n\x1b', 'ab', 'b']) await cache.set(key, 1, PATIENT);
  await inner.set('plain', 1, PATIENT);

  await run('set', 'k', 'v', '--tag', 'x:1', '--tag', 'y', ...inside);
  expect(await inner.get('k', PATIENT)).toBe('v');
  expect((await run('keys', '--json', ...inside)).stdout).toBe('{"keys":["k","plain"]}\n');
  expect((await run('invalidate', 'z', 'x:*', '--critical', '--json')).stdout).toBe(
    '{"tags":["z","x:*"],"version":6}\n',
  );
  expect(await inner.getMany(['k', 'plain'], PATIENT)).toEqual([undefined, 1]);

  expect((await run('clear', '--namespace', 'shop')).stdout).toBe('OK, version 7\n');
  expect(await inner.get('plain', PATIENT)).toBeUndefined();
  expect((await run('keys', 'a')).stdout).toBe('a\\n\\u001b\nab\n');
  await run('clear');
  expect((await run('keys', '--json')).stdout).toBe('{"keys":[]}\n');
});

test('a bare number is milliseconds, which a note and the help both say', async () => {
  const site = await deploy();
  await site.serve('db');
  expect(await site.run('set', 'a', 'b', '--ttl', '60', '--via', 'db', '--timeout', '60s')).toEqual(
    {
      code: 0,
      stdout: 'OK, version 1\n',
      stderr: 'note: --ttl 60 means 60 milliseconds; for seconds, write 60s\n',
    },
  );
  const cache = await site.connect({ only: 'db' });
  await until('it has expired', async () => (await cache.get('a', PATIENT)) === undefined);
  expect((await site.run('status', '--timeout', '5')).stderr).toContain('5 means 5 milliseconds');
  expect((await site.run('set', '--help')).stdout).toMatch(
    /--ttl[^-]*bare\s+number\s+is\s+milliseconds/,
  );
});

test('a timeout too long for a timer waits for the answer', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 0 } });
  await site.serveAll('db', 'l1-1');
  for (const command of [['status'], ['audit'], ['set', 'a', 'b', '--ttl', '30d'], ['get', 'a']]) {
    expect(await site.run(...command, '--timeout', '30d')).toMatchObject({ code: 0, stderr: '' });
  }
});

test('with no tree there, a call exits 3 and says whom it tried', async () => {
  const site = await deploy();
  const { code, stderr } = await site.run('get', 'a', '--timeout', '200ms');
  expect(code).toBe(3);
  expect(stderr).toMatch(/^error: .*no answer within 200 ms from l2-1-\d at tcp:.*\n$/);
});

test.each([
  [['set', 'a', '{', '--parse'], 'is not JSON'],
  [['set', 'a', 'b', '--ttl', 'soon'], 'must be a duration'],
  [['set', 'a', 'b', '--ttl', '0'], 'leave --ttl out. To remove the key at once'],
  [['del', 'a', '--on-silence', 'abort'], 'needs --critical'],
  [['invalidate', 'a', ''], 'tag'],
  [['clear', '--namespace', ''], 'namespace'],
  [['track', 'products'], 'only a PostgreSQL store can track tables, and this one is "sqlite"'],
  [['serve', 'l3'], 'its nodes are db, l1-1, l2-1-1, l2-1-2'],
])('%j is refused', async (args, problem) => {
  const site = await deploy();
  expect(await site.run(...args)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(problem),
  });
});

test('with the memory transport, a command says what to change', async () => {
  const cwd = scratchFolder();
  expect(await cachetree(['up'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('run "cachetree init"'),
  });
  writeFileSync(join(cwd, 'cachetree.yaml'), 'transport: memory');
  expect(await cachetree(['get', 'a'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/cachetree\.yaml: transport: .*"transport: zmq"/),
  });
});

test('init never overwrites, and writes JSON for a .json name', async () => {
  const cwd = scratchFolder();
  const file = join(cwd, 'cachetree.yaml');
  writeFileSync(file, 'lease: 5s');
  expect(await cachetree(['init'], { cwd })).toMatchObject({ code: 2 });
  expect(readFileSync(file, 'utf8')).toBe('lease: 5s');

  await cachetree(['init', '--config', 'new/tree.json'], { cwd });
  expect(JSON.parse(readFileSync(join(cwd, 'new/tree.json'), 'utf8')).transport).toBe('zmq');
  const { store } = await loadConfig(join(cwd, 'new/tree.json'));
  expect(store).toBe(`sqlite:${join(cwd, 'new/data/cachetree.db')}`);
});

test('a string is escaped on a terminal only, and other values are JSON', () => {
  expect(formatValue('a\x1b[2J\n', false)).toBe('a\x1b[2J\n');
  expect(formatValue('a\x1b[2J\n', true)).toBe('a\\u001b[2J\\n');
  const value = [new Date(0), 7n, Buffer.from('hi'), new Map([[1, new Set([NaN])]]), null, '\x9b'];
  expect(formatValue(value, false)).toBe(
    '["1970-01-01T00:00:00.000Z","7","aGk=",[[1,["NaN"]]],null,"\\u009b"]',
  );
});

test('--parse refuses a number that it would have to change', () => {
  expect(() => parseValue('{"id":9007199254740993}')).toThrow('cannot hold 9007199254740993');
  expect(() => parseValue('1e999')).toThrow('cannot hold 1e999');
  expect(parseValue('["\\"9007199254740993", -0.1, 1e21]')).toEqual([
    '"9007199254740993',
    -0.1,
    1e21,
  ]);
});
