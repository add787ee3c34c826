import { invalidConfig, type Config } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import type { Driver } from './database.ts';
import { loadNodeSqlite, NodeDatabase } from './node-database.ts';

/** better-sqlite3 is an optional dependency, so npm carries on when it fails to compile. */
const INSTALL_HINT =
  'Run `npm install better-sqlite3@12` and `npm rebuild better-sqlite3` with install scripts ' +
  'allowed. Where it cannot download its binary, it needs Python, make and a C++ compiler. ' +
  'Or use Node.js 22.16 or later, which has SQLite built in';

/** The same in every thread of a process: two SQLites there would drop each other's file locks. */
export async function loadDriver(config: Config): Promise<Driver> {
  if (loadNodeSqlite()) return NodeDatabase;
  try {
    const { default: Database } = await import('better-sqlite3');
    new Database(':memory:').close(); // The native part loads at first use.
    return Database as Driver;
  } catch (error) {
    // The lines after the first list every path that was searched.
    const cause = messageOf(error)
      .split('\n')[0]
      ?.replace(/ Tried:$/, '');
    throw invalidConfig(config, 'store', `cannot load better-sqlite3 (${cause}). ${INSTALL_HINT}`);
  }
}
