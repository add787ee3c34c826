import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError, type Config } from '@cachetree/core';
import { blamingConfig, openStore } from './open.ts';
import { Session, SessionError } from './session.ts';
import { configure } from './settings.ts';
import { identifier, literal } from './sql-text.ts';

const NAME = /"(?:[^"]|"")+"|[^."]+/.source;
const TABLE = new RegExp(`^(?:(${NAME})\\.)?(${NAME})$`);

/** A wrong name or type, or a missing schema or privilege. */
const WRONG_REQUEST = /^(22|3F|42)/;
const TIMED_OUT = /^(57014|55P03)$/;
const RETRY_MS = 100;

interface TrackOptions {
  readonly warn?: (message: string) => void;
  /** The table's writers queue behind the wait for its lock. By default, a statement's timeout. */
  readonly lockWaitMs?: number;
}

/** Resolves to the tags that cover the table. A tree may own the store, or never have made it. */
export async function track(
  config: Config,
  table: string,
  columns: readonly string[],
  options?: TrackOptions,
): Promise<string[]> {
  return JSON.parse(await call(config, table, trackCall(table, columns), options)) as string[];
}

/** Resolves to whether the table was tracked. */
export async function untrack(config: Config, table: string): Promise<boolean> {
  return (await call(config, table, untrackCall(table))) === 'true';
}

export function trackCall(table: string, columns: readonly string[]): string {
  return `cachetree_track(${[sqlNameOf(table), ...columns].map(literal).join(', ')})`;
}

export function untrackCall(table: string): string {
  return `cachetree_untrack(${literal(sqlNameOf(table))})`;
}

/** `NAME` or `SCHEMA.NAME`. Case is kept, so that a table is named just as its tags name it. */
function sqlNameOf(table: string): string {
  const parts = TABLE.exec(table)?.slice(1).filter(Boolean);
  const quoted = (part: string): string =>
    /^("|[a-z_][a-z\d_]*$)/.test(part) ? part : identifier(part);
  return parts?.map(quoted).join('.') ?? identifier(table);
}

async function call(
  config: Config,
  table: string,
  expression: string,
  { warn, lockWaitMs = 0 }: TrackOptions = {},
): Promise<string> {
  const session = await Session.create(config);
  session.onWarning = warn;
  try {
    await session.connect();
    await configure(session);
    const schema = await schemaWithFunctions(session, config);
    // A store may have a schema to itself, while the tables are where they are by default.
    await session.query(
      `SELECT set_config('search_path', current_setting('search_path') || ', public', false),
        set_config('lock_timeout', $1, false)`,
      [String(lockWaitMs)],
    );
    const [answer] = await session
      .query<{ json: string }>(`SELECT to_json(${identifier(schema)}.${expression}) AS json`)
      .catch((error: unknown) => Promise.reject(explain(error, table)));
    return String(answer?.json);
  } catch (error) {
    throw blamingConfig(error, config);
  } finally {
    await session.close();
  }
}

/** Opening the store creates them. If another process is opening it just now, this waits. */
async function schemaWithFunctions(session: Session, config: Config): Promise<string> {
  for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
    const [found] = await session.query<{ schema: string }>(`
      SELECT nspname AS schema FROM pg_proc JOIN pg_namespace AS home ON home.oid = pronamespace
      WHERE proname = 'cachetree_track' AND nspname = current_schema()`);
    if (found) return found.schema;
    try {
      await (await openStore(config)).close();
    } catch (error) {
      const mayPass = error instanceof CachetreeError && error.code === 'UNAVAILABLE';
      if (!mayPass || waitedMs >= session.patienceMs) throw error;
      await sleep(RETRY_MS);
    }
  }
}

function explain(error: unknown, table: string): Error {
  if (!(error instanceof SessionError)) return error as Error;
  const name = JSON.stringify(table);
  if (TIMED_OUT.test(error.sqlState ?? '')) {
    const problem = `Table ${name} is held by a long transaction, and was left as it is`;
    return new CachetreeError('UNAVAILABLE', `${problem}: ${error.message}`);
  }
  if (!WRONG_REQUEST.test(error.sqlState ?? '')) return error;
  return new CachetreeError('INVALID_CONFIG', `Table ${name}: ${error.message}`);
}
