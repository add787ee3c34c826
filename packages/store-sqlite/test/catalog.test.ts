import { readFileSync, writeFileSync } from 'node:fs';
import type { Row } from '@cachetree/core';
import { sizeOf } from '@cachetree/core/internal';
import { expect, onTestFinished, test, vi } from 'vitest';
import { prepareCatalogStatements } from '../src/catalog-statements.ts';
import { Database, open, scratchPath, write } from './support.ts';

const ALL = { prefix: '', from: '', limit: 99, bytes: Infinity };

test('a row is listed, sized and given its tags without reading its value', async () => {
  const path = scratchPath();
  const row = { ...write(1, 'x'.repeat(100_000)).rows[0]!, tags: ['t'], isEvictable: true };
  const first = await open(path);
  await first.commit({ ...write(1), rows: [row] });
  await first.close();
  // Each page of the value comes to name a next one that does not exist.
  const file = readFileSync(path);
  for (let page = 0; page < file.length; page += 4096) {
    if (file.toString('latin1', page + 4, page + 12) === 'xxxxxxxx') file.writeInt32BE(1e6, page);
  }
  writeFileSync(path, file);

  const store = await open(path);
  const withheld = [{ ...row, value: '', withheldBytes: 100_000 }];
  expect((await store.catalog!.list(ALL)).rows).toEqual(withheld);
  expect((await store.load(['a'], [], { bytes: [0], now: 0 })).rows).toEqual(withheld);
  expect(await store.catalog!.oldest(9)).toEqual([{ key: 'a', version: 1, bytes: sizeOf(row) }]);
  await expect(store.load(['a'], [])).rejects.toThrow('malformed');
});

test('each search of the catalog follows an index, and sorts nothing', async () => {
  const path = scratchPath();
  await open(path);
  const db = new Database(path, { readonly: true });
  onTestFinished(() => void db.close());
  const { mock } = vi.spyOn(db, 'prepare');
  const sql = prepareCatalogStatements(db);
  const plan = (statement: object) => {
    const [source] = mock.calls[mock.results.findIndex(({ value }) => value === statement)]!;
    return db
      .prepare<unknown[], { detail: string }>(`EXPLAIN QUERY PLAN ${source}`)
      .all(...source.match(/\?/g)!.map(() => 1))
      .map(({ detail }) => detail)
      .join();
  };
  expect(plan(sql.tagged)).toBe('SEARCH tags USING PRIMARY KEY (tag=? AND version<?)');
  expect(plan(sql.oldest)).toBe('SCAN labels USING INDEX evictable_by_version');
  expect(plan(sql.list)).toMatch(/^SEARCH entries .*\(key>\? AND key<\?\).*SEARCH labels [^,]*$/);
});

test('rows that share a statement and a key leave the labels and the size of the last', async () => {
  const store = await open(scratchPath());
  const rows = Array.from({ length: 200 }, (_, at): Row => {
    const row = write(at + 1, at % 5 ? 'v'.repeat(at) : null, `k${at % 7}`).rows[0]!;
    return row.value !== null && at % 3 ? { ...row, tags: ['t'] } : row;
  });
  for (const group of [rows.slice(0, 100), rows.slice(100)]) {
    await store.commit({ ...write(200), rows: group });
    const last = group.slice(-7);
    const keys = last.map(({ key }) => key);
    expect((await store.load(keys, [])).rows).toEqual(last);
    expect(await store.catalog!.tagged([{ scope: 't', version: 201 }], 99)).toEqual(
      last.filter(({ tags }) => tags).map(({ key }) => ({ tag: 't', key })),
    );
    expect(store.catalog!.size.keptBytes).toBe(last.reduce((sum, row) => sum + sizeOf(row), 0));
  }
});

test('a commit that fails at its end changes neither the size nor the marks', async () => {
  const path = scratchPath();
  const store = await open(path);
  const fail = `CREATE TRIGGER fail AFTER INSERT ON receipts BEGIN SELECT RAISE(ABORT, 'late'); END`;
  new Database(path).exec(fail).close();
  const receipts = [{ client: 'c', highest: 1, settledBelow: 0, body: '' }];
  const group = { ...write(1), receipts, marks: [{ scope: 't', version: 2 }] };
  await expect(store.commit(group)).rejects.toThrow('late');
  const empty = { marks: [], lastMarkVersion: 0, size: { keptBytes: 0, evictableBytes: 0 } };
  expect(store.catalog).toMatchObject(empty);
  await store.close();
  expect((await open(path)).catalog).toMatchObject(empty);
});
