import { randomBytes } from 'node:crypto';
import { invalidConfig, type Config } from '@cachetree/core';
import { blamingConfig } from './open.ts';
import { Session } from './session.ts';

export interface ScratchSchema {
  /** The configured URL, with the new schema as its whole search path. */
  readonly url: string;
  drop(): Promise<void>;
}

const LOCAL_HOST = /^(\/.*|localhost|127(\.\d+){3}|\[?::1\]?)$/i;

/** Asks the driver, which also heeds `?host=` and `PGHOST`. Nothing is sent. */
export async function isOnThisHost(config: Config): Promise<boolean> {
  return LOCAL_HOST.test((await Session.create(config)).host);
}

/** Whether the current schema has a store. It takes no lock, and creates nothing. */
export async function storeExists(config: Config): Promise<boolean> {
  const found = `SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'cachetree_meta'`;
  return (await queryOnce(config, found, '')).length > 0;
}

/** An empty schema beside the configured store, for experiments. */
export async function createScratchSchema(config: Config): Promise<ScratchSchema> {
  const name = `cachetree_scratch_${randomBytes(8).toString('hex')}`;
  const url = withSearchPath(config.store, name);
  const drop = async (): Promise<void> => {
    const dropping = (): Promise<unknown> =>
      queryOnce(config, `DROP SCHEMA IF EXISTS ${name} CASCADE`);
    // After an interrupt the store is still in use, and the first try can lose a deadlock.
    await dropping().catch(dropping);
  };
  await queryOnce(config, `CREATE SCHEMA ${name}`);
  try {
    // If anything on the way ignored the option, it would lead straight to the real tables.
    const [current] = await queryOnce({ ...config, store: url }, 'SELECT current_schema() AS name');
    if (current?.name === name) return { url, drop };
    throw invalidConfig(config, 'store', 'the server ignores search_path; connect to it directly');
  } catch (error) {
    await drop();
    throw error;
  }
}

function withSearchPath(url: string, schema: string): string {
  const [, base, query] = /^([^?#]*)\??([^#]*)/.exec(url) ?? [];
  const parameters = new URLSearchParams(query);
  // Of two settings of one name, the server takes the last.
  const given = parameters.getAll('options').at(-1) || process.env.PGOPTIONS;
  const options = [given, `-csearch_path=${schema}`];
  parameters.set('options', options.filter(Boolean).join(' '));
  return `${base}?${parameters}`;
}

async function queryOnce(
  config: Config,
  statement: string,
  context = 'cannot use a scratch schema: ',
): Promise<{ name?: string }[]> {
  const session = await Session.create(config);
  try {
    await session.connect();
    return await session.query(statement);
  } catch (error) {
    throw blamingConfig(error, config, context);
  } finally {
    await session.close();
  }
}
