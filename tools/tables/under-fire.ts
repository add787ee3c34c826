import { fork, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { ConnectOptions } from '@cachetree/core';
import { until } from '../durability/rigs.ts';
import { ROWS } from './shop.ts';
import type { Check, Site } from './site.ts';
import { KINDS, sumOf, type Tally } from './tally.ts';

const READER = fileURLToPath(new URL('reader.ts', import.meta.url));
const READERS: ConnectOptions[] = [{ embed: true }, { via: 'l2-1-1' }, { via: 'l2-1-2' }];
const VICTIMS = ['db', 'l1-1', 'l2-1-1', 'db', 'l2-1-2'];
const KILLS = 10;
/** By each reader, between two kills. */
const CACHED_READS = 300;
const SYNCED_READS = 10;

/** A row rests for several terms, or its next change would cover up an invalidation that was lost. */
const CHANGES_PER_SECOND = 150;
/** Some transactions commit long after later ones, and some roll back. */
const SCRIPT = `\\set id random(1, ${ROWS})
\\set fate random(1, 20)
BEGIN;
UPDATE items SET changes = changes + 1 WHERE id = :id;
\\if :fate <= 2
  \\sleep 300 ms
\\endif
\\if :fate = 3
  ROLLBACK;
\\else
  COMMIT;
\\endif
`;

const FAULTS = {
  plain: 'reads were more than a term behind the table',
  synced: 'reads after sync() were behind it',
  critical: 'critical reads were behind it',
};

/** pgbench changes the table while three processes read it through the cache, and nodes die. */
export async function underFire(site: Site, check: Check): Promise<void> {
  const { folder, config } = site.tree;
  await site.startAll();
  writeFileSync(join(folder, 'change.sql'), SCRIPT);
  const flags = ['-n', '-c12', `-R${CHANGES_PER_SECOND}`, '-T3600', '-fchange.sql', config.store];
  const pgbench = spawn(site.server.program('pgbench'), flags, {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const readers = READERS.map((options) =>
    fork(READER, [config.file ?? '', JSON.stringify(options)]),
  );
  const children = [pgbench, ...readers];
  const ended = Promise.race(children.map((child) => once(child, 'exit')));
  const failure = ended.then(() => Promise.reject(new Error('pgbench or a reader has ended')));
  const answerOf = async (reader: ChildProcess): Promise<Tally> =>
    (await Promise.race([once(reader, 'message'), failure]))[0] as Tally;
  const tallies = (): Promise<Tally[]> =>
    Promise.all(readers.map((reader) => (reader.send('tally'), answerOf(reader))));

  async function readOn(): Promise<void> {
    const before = await tallies();
    await sleep(2 * config.lease);
    await until('every reader is answered from the cache', async () =>
      (await tallies()).every(({ plain, synced }, index) => {
        const start = before[index] as Tally;
        const isCaching = plain.cached >= start.plain.cached + CACHED_READS;
        return isCaching && synced.reads >= start.synced.reads + SYNCED_READS;
      }),
    );
  }

  try {
    await Promise.all(readers.map(answerOf));
    for (let kill = 0; kill < KILLS; kill++) {
      await readOn();
      const victim = VICTIMS[kill % VICTIMS.length] as string;
      await site.kill(victim);
      if (kill % 2 === 1) await sleep(1.5 * config.lease);
      await site.start(victim);
    }
    await readOn();

    const total = sumOf(await tallies());
    const { rows } = await site.pool.query('SELECT sum(changes) AS changes FROM items');
    console.log(`  ${rows[0].changes} changes, ${KILLS} SIGKILLs`);
    for (const kind of KINDS) {
      const { reads, cached, unavailable, behind, example } = total[kind];
      const detail = example ?? `${cached} cached after a change, ${unavailable} more unavailable`;
      check(reads > 0 && behind === 0, `${behind} of ${reads} ${FAULTS[kind]} (${detail})`);
    }

    await site.run('untrack', 'items');
    const isCaught = await until('the judge objects', async () => {
      const now = sumOf(await tallies());
      return KINDS.every((kind) => now[kind].behind > total[kind].behind);
    }).catch(() => false);
    check(isCaught, 'with the table untracked, reads of each kind are found to be behind');
  } finally {
    for (const child of children) child.kill('SIGKILL');
    await failure.catch(() => undefined);
  }
}
