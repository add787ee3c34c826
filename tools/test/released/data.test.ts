import { createHash, randomUUID } from 'node:crypto';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { audit, readHistory } from '@cachetree/checker';
import { parseConfig } from '@cachetree/core';
import { sizeOf } from '@cachetree/core/internal';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { postgresIsMissing, PostgresServer } from '../../durability/rigs.ts';
import { RELEASES, scratchFolder } from './releases.ts';

const PATIENT = { timeout: '1 min' };
const scratch = scratchFolder();
const noPostgres = postgresIsMissing();
let server: PostgresServer;

beforeAll(async () => {
  if (!noPostgres) server = await PostgresServer.create();
});
afterAll(() => server?.destroy());

/** Unlike deep equality, this also tells the order of a Map, a Set and an object's fields. */
const spelled = (value) =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });

describe.each(RELEASES)('$version', async ({ digest, path, text, files }) => {
  const contents = await import(path('data/contents.js'));
  const { ITEMS, LONG_TTL, MINUTE, VERSIONS, WRITTEN_AT } = contents;

  test('its files have not been edited', () => {
    const hash = createHash('sha256');
    for (const file of files('.')) hash.update(file).update(readFileSync(path(file)));
    expect(hash.digest('hex')).toBe(digest);
  });

  async function copyOfSqlite() {
    const file = join(scratch, `${randomUUID()}.db`);
    copyFileSync(path('data/sqlite.db'), file);
    return `sqlite:${file}`;
  }

  async function copyOfPostgres() {
    const url = await server.createDatabase();
    // Lines that start with a backslash are for psql.
    await server.query(text('data/postgres.sql').replace(/^\\.*/gm, ''), url);
    return url;
  }

  for (const [name, plugin, copy, skip] of [
    ['SQLite file', sqlite, copyOfSqlite, false],
    ['PostgreSQL dump', postgres, copyOfPostgres, noPostgres],
  ] as const) {
    describe(`its ${name}`, { skip }, () => {
      async function openAt(wallTime, store?) {
        const { tree, sendTheWrite } = await contents.treeAt(store ?? (await copy()), wallTime);
        onTestFinished(() => tree.close());
        return { tree, sendTheWrite, cache: await tree.connect() };
      }

      test('gives every value at its version, before and after a new write', async () => {
        const store = await copy();
        const expected = ITEMS.map(([key, value, read = value], index) => ({
          key,
          value: spelled(read),
          version: index + 1,
        }));
        for (const embed of [false, true]) {
          const { tree } = await openAt(WRITTEN_AT + LONG_TTL / 2, store);
          const cache = await tree.connect({ embed });
          for (const { key } of expected) await cache.get(key, PATIENT);
          for (const item of expected) {
            const { value, version } = (await cache.getEntry(item.key, PATIENT)) ?? {};
            expect({ key: item.key, value: spelled(value), version }).toEqual(item);
          }
          expect((await cache.set('new', 1, PATIENT)).version).toBeGreaterThan(VERSIONS.last);
          await tree.close();
        }
      });

      test.each([
        [MINUTE, 'still here'],
        [LONG_TTL - 10 * MINUTE, 'still here'],
        [LONG_TTL + 10 * MINUTE, undefined],
      ])('%i ms on, has only what has not expired or been deleted', async (laterMs, lasting) => {
        const { cache } = await openAt(WRITTEN_AT + laterMs);
        const values = await cache.getMany(['lasting', 'brief', 'deleted', 'forgotten'], PATIENT);
        expect(values).toEqual([lasting, undefined, undefined, undefined]);
      });

      test('still has its position, its horizon, its lease and its recent deletion', async () => {
        const store = await plugin().open(parseConfig({ store: await copy() }));
        onTestFinished(() => store.close());
        expect(store.opened).toMatchObject({
          position: VERSIONS.last,
          horizon: VERSIONS.forgotten,
          leaseMs: 2000,
        });
        expect((await store.load(['deleted'], [])).rows).toMatchObject([
          { value: null, version: VERSIONS.deleted },
        ]);
      });

      test('has every row counted in its size, and none that may be evicted', async () => {
        const store = await plugin().open(parseConfig({ store: await copy() }));
        onTestFinished(() => store.close());
        const rows = await store.scan(undefined, 9999);
        expect(rows.length).toBeGreaterThan(ITEMS.length);
        expect(store.catalog!.size).toEqual({
          keptBytes: rows.reduce((bytes, row) => bytes + sizeOf(row), 0),
          evictableBytes: 0,
        });
        expect(await store.catalog!.oldest(1)).toEqual([]);
      });

      test('answers a retry from its receipt, and does not commit it again', async () => {
        const { tree, cache, sendTheWrite } = await openAt(WRITTEN_AT + 5 * MINUTE);
        // The receipt has to outlast a sweep, and only a sweep removes a key that nobody reads.
        const keys = async () => (await tree.snapshot()).db.items.map(({ key }) => key);
        await expect.poll(keys, { timeout: MINUTE }).not.toContain('brief');
        expect(await sendTheWrite()).toMatchObject({ version: VERSIONS.receipt });
        expect(await cache.getEntry('retried', { critical: true, ...PATIENT })).toMatchObject({
          value: 'second',
          version: VERSIONS.last,
        });
      });
    });
  }

  const histories = files('data').filter((file) => file.endsWith('.jsonl'));
  test.each(histories)('its %s is read whole, and passes', (file) => {
    const lines = [...readHistory(path('data', file))];
    const written = text('data', file).trim().split('\n');
    expect(lines).toMatchObject(written.map((line) => JSON.parse(line)));
    const { verdict, guarantees } = audit(lines);
    expect(guarantees.filter(({ status }) => status === 'violated')).toEqual([]);
    expect(verdict).toBe('pass');
  });
});
