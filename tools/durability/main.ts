// Kills the database role, and restarts PostgreSQL, under write load.
// Usage: npm run durability [-- sqlite | postgres]
import { endure, type Ordeal } from './ordeal.ts';
import { postgresIsMissing, PostgresServer } from './rigs.ts';

const KILLS = 50;
const RESTARTS = 5;
const STORES = ['sqlite', 'postgres'];

const stores = process.argv.length > 2 ? process.argv.slice(2) : STORES;
if (!stores.every((store) => STORES.includes(store))) {
  console.error(`Name the stores to test, from: ${STORES.join(', ')}`);
  process.exit(2);
}

const checks = { passed: 0, failed: 0 };

async function report(title: string, ordeal: Ordeal): Promise<void> {
  console.log(title);
  const { confirmed, unknown, failed, lost, phantom, repeated } = await endure(ordeal);
  console.log(`  writes: ${confirmed} confirmed, ${failed} failed, ${unknown} of unknown outcome`);
  check(lost.length, 'confirmed writes lost', lost);
  check(repeated, 'writes committed twice');
  check(phantom.length, 'failed writes committed', phantom);
}

function check(count: number, what: string, keys: readonly string[] = []): void {
  checks[count === 0 ? 'passed' : 'failed']++;
  const line = `  ${count === 0 ? 'ok  ' : 'FAIL'} ${count} ${what} ${keys.slice(0, 5).join(' ')}`;
  console.log(line.trimEnd());
}

if (stores.includes('sqlite')) {
  await report(`SQLite, ${KILLS} SIGKILLs`, { store: 'sqlite:store.db', blows: KILLS });
}
if (stores.includes('postgres') && !postgresIsMissing()) {
  const server = await PostgresServer.create();
  try {
    await report(`PostgreSQL, ${KILLS} SIGKILLs`, {
      store: await server.createSchema(),
      blows: KILLS,
    });
    for (const how of ['fast', 'crash'] as const) {
      await report(`PostgreSQL, ${RESTARTS} server restarts (${how})`, {
        store: await server.createSchema(),
        blows: RESTARTS,
        strike: () => server.restart(how),
      });
    }
  } finally {
    await server.destroy();
  }
}
console.log(`${checks.passed} passed, ${checks.failed} failed`);
process.exitCode = checks.failed > 0 ? 1 : 0;
