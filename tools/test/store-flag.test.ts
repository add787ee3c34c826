import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createCache } from 'cachetree';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { PASSWORD, PATIENT, postgresIsMissing, PostgresServer } from '../durability/rigs.ts';
import { Shell } from '../release/shell.ts';
import { CHECKOUT } from '../release/workspace.ts';

const folder = mkdtempSync(join(tmpdir(), 'cachetree-store-flag-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const cachetree = (...args: string[]) =>
  new Shell(folder).attempt('node', join(CHECKOUT, 'packages/cachetree/bin/cachetree.js'), ...args);

const failure = (code: number, message: RegExp) => ({
  code,
  stdout: '',
  stderr: expect.stringMatching(message),
});

async function application(store: string) {
  const cache = await createCache({ store, lease: '10s' });
  onTestFinished(() => cache.close());
  return cache;
}

async function operate(store: string) {
  const call = (...args: string[]) => cachetree(...args, '--store', store, '--timeout', '60s');
  const cache = await application(store);
  const read = (key: string) => cache.get(key, { ...PATIENT, critical: true });
  await cache.set('tea', 4, { ...PATIENT, tags: ['prices'] });

  expect(await call('get', 'tea')).toEqual({ code: 0, stdout: '4\n', stderr: '' });
  expect(await call('set', 'milk', '2', '--parse')).toMatchObject({ code: 0 });
  expect(await read('milk')).toBe(2);
  expect((await call('keys')).stdout).toBe('milk\ntea\n');
  expect(await call('invalidate', 'prices')).toMatchObject({ code: 0 });
  expect(await read('tea')).toBeUndefined();
  expect(JSON.parse((await call('status', '--json')).stdout).nodes).toMatchObject([
    { id: 'db', state: 'up' },
  ]);
  expect(await cachetree('restore', '--store', store)).toEqual(failure(2, /a database role owns/));

  await cache.close();
  expect(await call('get', 'milk')).toEqual(failure(3, /No process is using/));
  expect(await cachetree('restore', '--store', store)).toMatchObject({ code: 0 });
}

test('--store works on the tree of createCache over SQLite', () =>
  operate(`sqlite:${join(folder, 'cache.db')}`));

test('--store creates no SQLite file', async () => {
  expect(await cachetree('status', '--store', 'sqlite:typo.db')).toEqual(failure(3, /typo\.db/));
  expect(existsSync(join(folder, 'typo.db'))).toBe(false);
});

test.each([
  [['get', 'k', '--store', ''], /empty; is its variable set/],
  [['track', 't', '--store', 'mysql://me:hush@127.0.0.1/db'], /this is "mysql:\/\/me:\*\*\*@/],
  [['get', 'k', '--store', 'sqlite:a.db', '--config', 'a.yaml'], /cannot be used with/],
  [['up', '--store=postgres://me:hush@127.0.0.1/db'], /unknown option/],
])('%j is refused, and shows no password', async (args, message) => {
  const outcome = await cachetree(...args);
  expect(outcome).toEqual(failure(2, message));
  expect(outcome.stderr).not.toContain('hush');
});

describe.skipIf(postgresIsMissing())('on PostgreSQL, --store', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await PostgresServer.create();
  });
  afterAll(() => server?.destroy());

  test('works on the tree of createCache', async () => operate(await server.createSchema()));

  test('tracks a table for that tree', async () => {
    const store = await server.createSchema();
    await server.query('CREATE TABLE products (id int)');
    const cache = await application(store);
    expect(await cachetree('track', 'products', 'id', '--store', store)).toMatchObject({ code: 0 });
    await cache.sync(PATIENT);
    await cache.set('seven', 7, { ...PATIENT, tags: ['products.id:7'] });
    expect(await cache.get('seven', PATIENT)).toBe(7);
    await server.query('INSERT INTO products VALUES (7)');
    await cache.sync(PATIENT);
    expect(await cache.get('seven', PATIENT)).toBeUndefined();
  });

  test('names a wrong password as the cause, and hides it', async () => {
    const outcome = await cachetree('status', '--store', server.url().replace(PASSWORD, 'hush'));
    expect(outcome).toEqual(failure(2, /password/));
    expect(outcome.stderr).not.toContain('hush');
  });
});
