import { setTimeout as sleep } from 'node:timers/promises';
import type { PostgresServer } from '../durability/rigs.ts';
import { TERM_MS } from '../failover/site.ts';
import { Fleet } from './fleet.ts';
import type { Verdicts } from './trial.ts';
import { callsOf, judgeCalls } from './verdicts.ts';

export const CROWD = 30;
const MOST_CONNECTIONS = 2;
const WATCH_MS = 2 * TERM_MS;
const SAMPLE_EVERY_MS = 25;

/** Counts the connections of a crowd at rest, before and after its owner is killed. */
export async function idling(server: PostgresServer): Promise<Verdicts> {
  const store = await server.createDatabase();
  const sql = `SELECT FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND datname = '${new URL(store).pathname.slice(1)}'`;

  return Fleet.during({ store }, async (fleet) => {
    const countsAtRest = async (): Promise<number[]> => {
      // An answer shows that a process has found the owner. Its bid has a term to be withdrawn.
      await fleet.tellAll({ type: 'write-critical' });
      await sleep(TERM_MS);
      const counts: number[] = [];
      for (const end = performance.now() + WATCH_MS; performance.now() < end;) {
        counts.push((await server.query(sql)).length);
        await sleep(SAMPLE_EVERY_MS);
      }
      return counts;
    };
    await fleet.start(CROWD, { isLoaded: false });
    const before = await countsAtRest();
    await fleet.remove(await fleet.owner(), 'SIGKILL');
    await fleet.start(1, { isLoaded: false });
    const after = await countsAtRest();
    const calls = callsOf(new Map(fleet.all.map((it) => [it.name, it.journal()])));

    return (judge) => {
      for (const [when, counts] of Object.entries({ before, after })) {
        const [least, most] = [Math.min(...counts), Math.max(...counts)];
        // With none, the owner's own would have been missed.
        judge.check(
          least > 0 && most <= MOST_CONNECTIONS,
          `${when} a takeover, ${counts.length} samples showed from ${least} to ${most} connections`,
        );
      }
      judgeCalls(calls, 'calls', judge);
    };
  });
}
