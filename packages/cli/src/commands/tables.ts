import type { Command } from 'commander';
import type { TableFlags } from '../operate/tables.ts';
import { addCommand, withStoreFlag } from './common.ts';

export function addTrack(program: Command): void {
  addTableCommand(program, 'track', 'invalidate tags whenever a PostgreSQL table changes')
    .argument('[columns...]', 'each gives the tags TABLE.COLUMN:VALUE')
    .action(async (table: string, columns: string[], flags: TableFlags) =>
      (await import('../operate/tables.ts')).trackTable(table, columns, flags),
    );
}

export function addUntrack(program: Command): void {
  addTableCommand(program, 'untrack', "remove a tracked table's triggers").action(
    async (table: string, flags: TableFlags) =>
      (await import('../operate/tables.ts')).untrackTable(table, flags),
  );
}

function addTableCommand(program: Command, name: string, description: string): Command {
  return withStoreFlag(addCommand(program, name, description))
    .argument('<table>', "NAME or SCHEMA.NAME, in the store's database; case matters")
    .option('--print', 'only print the SQL, for a migration tool');
}
