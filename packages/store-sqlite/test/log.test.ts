import { existsSync, statSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Database, open, scratchPath, write } from './support.ts';

const MIB = 2 ** 20;
const VALUE = 'x'.repeat(4 * MIB);
const COMMITS = 9;

/** A store whose log has grown behind a reader, as behind a backup. */
async function swollen(commits = COMMITS) {
  const path = scratchPath();
  const store = await open(path);
  const reader = new Database(path, { readonly: true });
  onTestFinished(() => void reader.close());
  reader.exec('BEGIN; SELECT * FROM meta');
  for (let version = 1; version <= commits; version++) {
    await store.commit(write(version, VALUE, `k${version}`));
  }
  const sizes = () => ({ file: statSync(path).size, log: statSync(`${path}-wal`).size });
  expect(sizes().log).toBeGreaterThan(commits * VALUE.length);
  return { path, store, reader, sizes };
}

const shrinks = (sizes: () => { log: number }) =>
  vi.waitFor(() => expect(sizes().log).toBeLessThanOrEqual(32 * MIB), { timeout: 30_000 });

test('no commit copies or cuts a swollen log, which shrinks while the store is idle', async () => {
  const { store, reader, sizes } = await swollen(17); // More than one cut can take.
  const before = sizes();
  reader.close();
  await store.commit(write(18));
  await store.commit(write(19));
  expect(sizes().log).toBeGreaterThanOrEqual(before.log);

  await shrinks(sizes);
  expect(sizes().file).toBeGreaterThan(17 * VALUE.length);
});

test('commits go on while a swollen log shrinks, and all are kept', async () => {
  const { path, store, reader, sizes } = await swollen();
  reader.close();
  let version = COMMITS;
  while (sizes().log > 32 * MIB) {
    expect(await store.commit(write(++version))).toEqual({ committed: true });
    await new Promise(setImmediate);
  }
  await store.close();
  const next = await open(path);
  expect(next.opened.position).toBe(version);
  expect((await next.load(['k1'], [])).rows[0]?.value === VALUE).toBe(true);
});

test('the next owner shrinks a log that it finds swollen', async () => {
  const { path, store, reader, sizes } = await swollen();
  await store.close();
  reader.exec('COMMIT');
  await open(path);
  expect(sizes().file).toBeLessThan(32 * MIB);
  await shrinks(sizes);
});

test('closing leaves no swollen log behind', async () => {
  const { path, store, reader } = await swollen();
  reader.close();
  await store.close();
  expect(existsSync(`${path}-wal`)).toBe(false);
  expect((await open(path)).opened.position).toBe(COMMITS);
});
