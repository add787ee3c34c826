// A process that reads through the cache, and judges each answer by what it has itself seen in the
// table. Whatever it has seen was committed by then, so slowness can hide a fault but not fake one.
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError, connect, loadConfig, type ConnectOptions } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';
import pg from 'pg';
import { ROWS, Shop, TOTAL } from './shop.ts';
import { emptyTally, type Kind } from './tally.ts';

const LOOK_MS = 25;
const PLAIN_LANES = 4;
const READS_PER_PAUSE = 20;
const LOADS_PER_SLOW_ONE = 200;
const OUTAGES = ['UNAVAILABLE', 'OUTCOME_UNKNOWN'];

const [file = '', options = '{}'] = process.argv.slice(2);
const config = await loadConfig(file);
const cache = await connect(config, {
  plugins: [zmq()],
  ...(JSON.parse(options) as ConnectOptions),
});
const shop = new Shop(cache, new pg.Pool({ connectionString: config.store, max: 4 }));
const tally = emptyTally();
const looks: { readonly at: number; readonly changes: readonly number[] }[] = [];

function seenATermAgo(id: number): number {
  const then = performance.now() - config.lease;
  while (looks[1] && looks[1].at < then) looks.shift();
  return looks[0] && looks[0].at < then ? (looks[0].changes[id] as number) : 0;
}

/** Now and then a loader outlasts a term, and so holds a value that no later call may be given. */
async function dawdle(): Promise<void> {
  if (randomInt(LOADS_PER_SLOW_ONE) === 0) await sleep(1.5 * config.lease);
}

async function judge(kind: Kind, id: number): Promise<void> {
  const least = kind === 'plain' ? seenATermAgo(id) : await shop.fromTable(id);
  try {
    if (kind === 'synced') await cache.sync();
    const { changes, wasLoaded } = await shop.read(id, { critical: kind === 'critical' }, dawdle);
    const counts = tally[kind];
    counts.reads++;
    if (!wasLoaded && least > 0) counts.cached++;
    if (changes >= least) return;
    counts.behind++;
    counts.example ??= `item ${id} was read at ${changes}, when the table had reached ${least}`;
  } catch (error) {
    if (!(error instanceof CachetreeError) || !OUTAGES.includes(error.code)) throw error;
    tally[kind].unavailable++;
  }
}

/** The total changes with every transaction, so it shows the least delay. */
const anyId = (totalOneIn: number): number =>
  randomInt(totalOneIn) ? randomInt(1, ROWS + 1) : TOTAL;

async function repeat(pauseMs: number, step: () => Promise<unknown>): Promise<void> {
  for (;;) await step().then(() => sleep(pauseMs));
}

process.on('disconnect', () => process.exit());
process.on('message', () => process.send?.(tally));
void repeat(LOOK_MS, async () => {
  const changes = await shop.allFromTable();
  looks.push({ at: performance.now(), changes });
});
for (let lane = 0; lane < PLAIN_LANES; lane++) {
  void repeat(20, async () => {
    for (let read = 0; read < READS_PER_PAUSE; read++) await judge('plain', anyId(50));
  });
}
void repeat(20, () => judge('synced', anyId(2)));
void repeat(20, () => judge('critical', anyId(2)));
process.send?.(tally);
