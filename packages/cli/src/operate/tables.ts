import { invalidConfig, type Config } from '@cachetree/core';
import { printable, storeKindOf } from '@cachetree/core/internal';
import { track, trackCall, untrack, untrackCall } from '@cachetree/store-postgres/internal';
import { configFrom, type CommonFlags } from '../files/config.ts';
import { printJson } from '../terminal/output.ts';
import { formatValue } from './values.ts';

export interface TableFlags extends CommonFlags {
  readonly print?: boolean;
}

export async function trackTable(
  table: string,
  columns: string[],
  flags: TableFlags,
): Promise<void> {
  if (flags.print) return printSql(trackCall(table, columns), flags);
  const warn = (message: string): void => console.error(printable(`warning: ${message}`));
  const tags = await track(await postgresConfigFrom(flags), table, columns, { warn });
  if (flags.json) return printJson({ table, tags });
  // A value that was given the wildcard itself would outlive changes to single rows.
  const forms = tags.map((tag) => tag.replace(/:\*$/, ':VALUE'));
  console.log(printable(`Tracking ${table}. Its tags are: ${forms.join(', ')}`));
}

export async function untrackTable(table: string, flags: TableFlags): Promise<void> {
  if (flags.print) return printSql(untrackCall(table), flags);
  const wasTracked = await untrack(await postgresConfigFrom(flags), table);
  if (flags.json) printJson({ table, wasTracked });
  else console.log(printable(`${table} ${wasTracked ? 'is no longer' : 'was not'} tracked.`));
}

function printSql(call: string, flags: TableFlags): void {
  const sql = `SELECT ${call};`;
  console.log(formatValue(flags.json ? { sql } : sql, process.stdout.isTTY));
}

async function postgresConfigFrom(flags: TableFlags): Promise<Config> {
  const config = await configFrom(flags);
  const kind = storeKindOf(config);
  if (kind === 'postgres') return config;
  const problem = `only a PostgreSQL store can track tables, and this one is "${kind}"`;
  throw invalidConfig(config, 'store', `${problem}; give it the URL of the tables' database`);
}
