import type { Outbox, Store } from '@cachetree/core';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { PASSWORD, type PostgresServer } from './server.ts';
import { open } from './support.ts';

export const ROOMY = { entries: 8192, bytes: 2 ** 20 };

/** None is a superuser. `writer` has no rights on the store, nor on its schema. */
export const ROLES = ['owner', 'writer', 'other']
  .map((role) => `CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}';`)
  .join('');

export interface Sql {
  (text: string, values?: unknown[]): Promise<Record<string, unknown>[]>;
  readonly client: pg.Client;
}

export async function connectAs(url: string, role: string, setup = ''): Promise<Sql> {
  const client = new pg.Client(url.replace('//postgres:', `//${role}:`));
  await client.on('error', () => undefined).connect();
  onTestFinished(() => client.end());
  await client.query(setup);
  const query = async (text: string, values?: unknown[]) =>
    [await client.query(text, values)].flat().at(-1)?.rows ?? [];
  return Object.assign(query, { client });
}

export async function drain(store: Store, { entries }: Outbox): Promise<void> {
  const drained = entries.map(({ id }) => id);
  const result = await store.commit({ rows: [], receipts: [], position: 0, at: 1, drained });
  if (!result.committed) throw new Error(result.reason);
}

let sites = 0;

/** A store in a schema with an awkward name, and the application's tables in another. */
export async function siteOn(server: PostgresServer, base = server.url()) {
  const app = `app_${++sites}`;
  const home = `"store's $$ %s ""${sites}"""`;
  await server.query(
    `CREATE SCHEMA ${home} AUTHORIZATION owner; CREATE SCHEMA ${app} AUTHORIZATION owner;
     GRANT ALL ON SCHEMA ${app} TO writer, other;
     ALTER DEFAULT PRIVILEGES FOR ROLE owner IN SCHEMA ${app} GRANT ALL ON TABLES TO writer`,
    base,
  );
  const options = encodeURIComponent(`-csearch_path=${home.replaceAll(' ', '\\ ')}`);
  const url = `${base.replace('//postgres:', '//owner:')}?options=${options}`;
  const store = await open(url, 20_000);
  const read = (limits = ROOMY) => store.readOutbox?.(limits) as Promise<Outbox>;
  const as = (role: string) => connectAs(base, role, `SET search_path = ${app}, ${home}`);

  /** Empties the outbox, and returns its distinct tags in order. */
  async function tags(): Promise<string[]> {
    const outbox = await read();
    await drain(store, outbox);
    return [...new Set(outbox.entries.flatMap((entry) => entry.tags))].sort();
  }
  return { app, home, url, store, read, tags, as, owner: await as('owner') };
}
