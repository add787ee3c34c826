// Judges a cache of a real PostgreSQL table against the table itself.
// Usage: npm run tables [-- kills | absence | backlog]
import { postgresIsMissing, PostgresServer } from '../durability/rigs.ts';
import { afterAbsence, afterBacklog } from './after-absence.ts';
import { Site, type Check } from './site.ts';
import { underFire } from './under-fire.ts';

const TRIALS = {
  kills: ['pgbench changes a tracked table while three processes read it', underFire],
  absence: ['The table changes while no cachetree process runs', afterAbsence],
  backlog: ['A million rows wait in the outbox', afterBacklog],
} as const;

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TRIALS);
if (!names.every((name): name is keyof typeof TRIALS => Object.hasOwn(TRIALS, name))) {
  console.error(`Name the trials to run, from: ${Object.keys(TRIALS).join(', ')}`);
  process.exit(2);
}

const checks = { passed: 0, failed: 0 };
const check: Check = (isMet, what) => {
  checks[isMet ? 'passed' : 'failed']++;
  console.log(`  ${isMet ? 'ok  ' : 'FAIL'} ${what}`);
};

if (!postgresIsMissing()) {
  const server = await PostgresServer.create();
  try {
    for (const name of names) {
      const [title, trial] = TRIALS[name];
      console.log(title);
      await Site.during(server, (site) => trial(site, check)).catch((error: Error) =>
        check(false, String(error.stack)),
      );
    }
  } finally {
    await server.destroy();
  }
}
console.log(`${checks.passed} passed, ${checks.failed} failed`);
process.exitCode = checks.failed > 0 ? 1 : 0;
