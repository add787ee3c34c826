import { readFileSync } from 'node:fs';
import { parseConfig, systemClock, type CommitGroup } from '@cachetree/core';
import { expect, onTestFinished, vi } from 'vitest';
import { postgres } from '../src/index.ts';

export const eventually = <T>(attempt: () => Promise<T>) =>
  vi.waitFor(attempt, { timeout: 60_000 });

export function refusal(text: string) {
  return { committed: false, reason: expect.stringContaining(text) };
}

/** The short lease gives the shortest timeouts that the store allows. */
export async function open(url: string, lease = 1000) {
  const store = await postgres().open({ ...parseConfig({ lease }), store: url });
  onTestFinished(() => store.close());
  return store;
}

export const withStandbys = (url: string, lease: number) => ({
  ...parseConfig({ lease, shape: { standbys: 1 } }),
  store: url,
});

/** One wait. When the test ends it is aborted, or its store is closed. */
export function standBy(url: string, lease = 60_000) {
  const waiting = new AbortController();
  const { signal } = waiting;
  const store = postgres().standBy!(withStandbys(url, lease), { signal, clock: systemClock });
  const settled = store.catch(() => undefined);
  const dismiss = async () => {
    waiting.abort();
    await (await settled)?.close();
  };
  onTestFinished(dismiss);
  return { store, dismiss };
}

export function write(version: number, value: string | null = 'v', key = 'a'): CommitGroup {
  return { rows: [{ key, value, version, expiresAt: 0 }], receipts: [], position: version, at: 1 };
}

/** SQL that runs `body` whenever a row is about to be written. */
export function beforeWrite(body: string) {
  return `
    CREATE FUNCTION hook() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
    CREATE TRIGGER hook BEFORE INSERT ON cachetree_entries FOR EACH ROW EXECUTE FUNCTION hook()`;
}

/** SQL that makes a store as a version of the schema left it. */
export function frozen(version: number) {
  return readFileSync(new URL(`schema-${version}.sql`, import.meta.url), 'utf8');
}

/** Lists the columns and the indexes of the store's tables. */
export const SHAPE = `
  SELECT concat_ws(' ', table_name, ordinal_position, column_name, udt_name, is_nullable, column_default)
  FROM information_schema.columns WHERE table_name LIKE 'cachetree%'
  UNION ALL SELECT indexdef FROM pg_indexes WHERE tablename LIKE 'cachetree%' ORDER BY 1`;
