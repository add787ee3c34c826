import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { postgresIsMissing, PostgresServer } from '../../durability/rigs.ts';
import { pairedRatio, type Bench, type Entrant } from '../bench.ts';
import { killAll } from '../processes/children.ts';
import { scratchFolder, startServedTree } from '../servers.ts';
import { spread } from '../statistics.ts';
import { enter, KEYS } from './entrants.ts';

const ROWS = 100_000;
const WRITERS = 16;
const TABLES = ['untracked', 'tracked'] as const;

export async function taggedHits(bench: Bench): Promise<void> {
  for (const embed of [true, false]) {
    const mix = { keys: KEYS, inFlight: embed ? 1 : 64, sampleEvery: embed ? 257 : 17 };
    const entrants: Entrant[] = [];
    for (const tagged of [true, false]) {
      const { config } = await startServedTree({ l1: 1, l2PerL1: embed ? 0 : 1, durable: false });
      const name = tagged ? 'Three tags each' : 'No tags';
      entrants.push(await enter(name, { kind: 'cachetree', config, embed, tagged }, mix));
    }
    const title = `${embed ? 'Embedded' : 'Remote'} hits on tagged values`;
    const [withTags, without] = await bench.race(title, entrants);
    bench.compare(`${title} / untagged`, withTags, without, { atLeast: 0.95 });
    await killAll();
  }
}

/** pgbench, the server and the database role that drains the outbox all share the machine. */
export async function trackedUpdates(bench: Bench): Promise<void> {
  if (postgresIsMissing()) return;
  const server = await PostgresServer.create();
  try {
    await startServedTree({ l1: 1, l2PerL1: 0, durable: true, store: server.url() });
    for (const table of TABLES) {
      await server.query(`CREATE TABLE ${table} (id int PRIMARY KEY, price int, name text);
        INSERT INTO ${table} SELECT id, 0, repeat('x', 84) FROM generate_series(1, ${ROWS}) AS id`);
    }
    await server.query(`SELECT cachetree_track('tracked', 'id')`);
    await server.query('VACUUM ANALYZE');

    // pgbench counts whole seconds, and its connections have to warm up in each round.
    const seconds = Math.ceil((5 * bench.settings.roundMs) / 1000);
    const rates = { untracked: [] as number[], tracked: [] as number[] };
    for (let round = -1; round < bench.settings.rounds; round++) {
      for (const table of TABLES) {
        const rate = await updatesPerSecond(server, table, seconds);
        if (round >= 0) rates[table].push(rate);
        while ((await server.query('SELECT FROM cachetree_outbox LIMIT 1')).length) await sleep(50);
      }
    }
    const [{ server_version: version }] = await server.query('SHOW server_version');
    bench.table(
      `Durable single-row updates by pgbench, ${WRITERS} writers, PostgreSQL ${parseInt(version)}`,
      ['Table', 'Updates/s'],
      TABLES.map((table) => [table, spread(rates[table])]),
    );
    const ratio = pairedRatio(rates.tracked, rates.untracked);
    bench.ratio('Updates of a tracked table / untracked', ratio, { atLeast: 0.7 });
  } finally {
    await killAll();
    await server.destroy();
  }
}

async function updatesPerSecond(
  server: PostgresServer,
  table: string,
  seconds: number,
): Promise<number> {
  const script = join(scratchFolder(), 'update.sql');
  writeFileSync(
    script,
    `\\set id random(1, ${ROWS})\nUPDATE ${table} SET price = price + 1 WHERE id = :id;\n`,
  );
  const flags = ['-n', `-c${WRITERS}`, '-j2', `-T${seconds}`, '-f', script, server.url()];
  const { stdout } = await promisify(execFile)(server.program('pgbench'), flags);
  return Number([...stdout.matchAll(/^tps = ([\d.]+)/gm)].at(-1)?.[1]);
}
