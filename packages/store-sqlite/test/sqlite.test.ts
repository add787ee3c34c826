import { readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Store, StorePlugin } from '@cachetree/core';
import { storeConformance } from '@cachetree/core/conformance';
import { describe, expect, test } from 'vitest';
import { sqlite } from '../src/index.ts';
import { Database, databaseWith, fold, forkOwner, open, scratchPath, write } from './support.ts';

const VERSION_1 = readFileSync(new URL('schema-1.sql', import.meta.url), 'utf8');

describe('conformance', () => {
  const cases = storeConformance(() => ({ plugin: sqlite(), store: `sqlite:${scratchPath()}` }));
  for (const { name, run } of cases) test(name, run);
});

describe('conformance, with every group in the tables at once', () => {
  const folding = (store: Store, commit = store.commit.bind(store)) =>
    Object.assign(store, { commit: (group: never) => commit(group).finally(() => fold(store)) });
  const plugin: StorePlugin = {
    kind: 'store',
    name: 'sqlite',
    open: (config) => sqlite().open(config).then(folding),
  };
  const cases = storeConformance(() => ({ plugin, store: `sqlite:${scratchPath()}` }));
  for (const { name, run } of cases) test(name, run);
});

describe('the file', () => {
  test('is created with its folders, and has no earlier lease', async () => {
    const store = await open(join(dirname(scratchPath()), 'a', 'b', 'store.db'));
    expect(store.opened).toEqual({ position: 0, horizon: 0, leaseMs: 0 });
  });

  test('of schema version 1 still opens', async () => {
    const store = await open(databaseWith(VERSION_1));
    expect(store.opened).toEqual({ position: 4, horizon: 1, leaseMs: 2000 });
    expect(await store.load(['a\0b', 'brief', 'gone'], ['c'])).toEqual({
      rows: [
        { key: 'a\0b', value: 'é\0', version: 2, expiresAt: 0 },
        { key: 'brief', value: '', version: 3, expiresAt: 5000 },
        { key: 'gone', value: null, version: 4, expiresAt: 0 },
      ],
      receipts: [{ client: 'c', highest: 7, settledBelow: 6, body: 'done' }],
    });
    expect(await store.commit(write(5))).toEqual({ committed: true });
    const sweep = { now: 5000, limit: 9, deletionsBefore: 1001, deletionsThrough: 0 };
    expect(await store.sweep({ ...sweep, receiptsBefore: 0 })).toEqual({
      expired: ['brief'],
      horizon: 4,
    });
  });

  const fileWith = (text: string) => {
    const path = scratchPath();
    writeFileSync(path, text);
    return path;
  };

  test.each([
    ['a newer store', () => databaseWith(`${VERSION_1} PRAGMA user_version = 7`), /7.*version 3/],
    ["another program's database", () => databaseWith('CREATE TABLE meta (a)'), /not a cachetree/],
    ['text', () => fileWith('notes\n'.repeat(100)), /not a cachetree/],
    ['a short text', () => fileWith('notes'), /not a cachetree/],
    ['one byte', () => fileWith('\n'), /not a cachetree/],
  ])('is refused and left alone if it is %s', async (_, make, message) => {
    const path = make();
    const before = readFileSync(path);
    await expect(open(path)).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: expect.stringMatching(message),
    });
    expect(readFileSync(path).equals(before)).toBe(true);
    expect(readdirSync(dirname(path))).toEqual(['store.db']);
  });

  test('cannot be a folder, or lie under a file', async () => {
    for (const path of [dirname(scratchPath()), join(fileWith('text'), 'store.db')]) {
      await expect(open(path)).rejects.toMatchObject({ code: 'INVALID_CONFIG' });
    }
  });

  test('is not written by an idle confirm or sweep', async () => {
    const path = scratchPath();
    const store = await open(path);
    await store.confirm(2000);
    await store.commit(write(1, null));
    const log = readFileSync(`${path}-wal`);
    await store.confirm(2000);
    await store.sweep({
      now: 9,
      limit: 9,
      deletionsBefore: 1,
      deletionsThrough: 0,
      receiptsBefore: 9,
    });
    expect(readFileSync(`${path}-wal`).equals(log)).toBe(true);
  });

  test('can be backed up by another program while it is owned', async () => {
    const [path, copy] = [scratchPath(), scratchPath()];
    const owner = forkOwner();
    await owner.call('open', `sqlite:${path}`);
    await owner.call('commit', write(1));
    new Database(path, { readonly: true }).exec(`VACUUM INTO '${copy}'`).close();
    expect(await owner.call('commit', write(2))).toEqual({ committed: true });
    expect((await open(copy)).opened.position).toBe(1);
  });
});

describe('ownership', () => {
  test('outlasts SIGSTOP, and ends at once on SIGKILL with nothing lost', async () => {
    const path = scratchPath();
    const owner = forkOwner();
    await owner.call('open', `sqlite:${path}`);
    await owner.call('commit', write(1));
    // A refusal within the owner's process must not drop that process's lock.
    await expect(owner.call('open', `sqlite:${path}`)).rejects.toThrow('Another database role');
    await expect(open(path)).rejects.toThrow(`Another database role owns ${path}`);
    owner.child.kill('SIGSTOP');
    await expect(open(path)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    await owner.kill();
    expect(await (await open(path)).scan(undefined, 9)).toEqual(write(1).rows);
  });

  test('is not shared through a symbolic link', async () => {
    const [path, link] = [scratchPath(), scratchPath()];
    await open(path);
    symlinkSync(path, link);
    await expect(open(link)).rejects.toThrow('Another database role');
  });

  test('passes whole to a second owner if the lock file is deleted', async () => {
    const path = scratchPath();
    const former = await open(path);
    rmSync(`${path}-lock`);
    const next = await open(path);
    await expect(former.commit(write(1))).rejects.toThrow('no longer owns');
    await expect(former.confirm(0)).rejects.toThrow('no longer owns');
    await expect(former.load(['a'], [])).rejects.toThrow('no longer owns');
    await expect(former.catalog!.tagged([], 1)).rejects.toThrow('no longer owns');
    expect(await next.scan(undefined, 9)).toEqual([]);
  });

  test('ends if the file is moved away', async () => {
    const path = scratchPath();
    const store = await open(path);
    renameSync(path, `${path}.old`);
    await expect(store.commit(write(1))).rejects.toThrow('no longer owns');
  });
});
