// Strains real processes with large values and mass expiry, and measures memory and waits.
import { postgresIsMissing, PostgresServer } from '../durability/rigs.ts';
import { heapTrials } from './heap-trials.ts';
import { storeTrials } from './store-trials.ts';
import type { Trial } from './trial.ts';

const TRIAL_LIMIT_MS = 10 * 60_000;

const postgres = postgresIsMissing() ? undefined : await PostgresServer.create();
// With the default of 1 GB, the server's own checkpoints hold a commit for up to a second.
await postgres?.query("ALTER SYSTEM SET max_wal_size = '16GB'");
await postgres?.query('SELECT pg_reload_conf()');
const all = [...storeTrials(postgres), ...heapTrials()];
// Arguments pick trials by a part of their names.
const words = process.argv.slice(2);
const chosen = all.filter(({ name }) => words.every((word) => name.includes(word)));
let failed = 0;
try {
  if (chosen.length === 0) throw new Error(`no trial's name has ${words.join(' and ')} in it`);
  for (const trial of chosen) if (!(await passes(trial))) failed++;
} finally {
  await postgres?.destroy();
}
console.log(`\n${chosen.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;

async function passes({ name, run }: Trial): Promise<boolean> {
  try {
    const figures = await run(AbortSignal.timeout(TRIAL_LIMIT_MS));
    const isMet = figures.every(({ value, most = Infinity }) => value <= most);
    console.log(`${isMet ? 'ok  ' : 'FAIL'}  ${name}`);
    for (const { what, value, most } of figures) {
      const bound = most === undefined ? '' : ` (at most ${most})`;
      console.log(`      ${what}: ${Number(value.toFixed(2))}${bound}`);
    }
    return isMet;
  } catch (error) {
    console.log(`FAIL  ${name}\n      ${error instanceof Error ? error.message : error}`);
    return false;
  }
}
