import { setTimeout as sleep } from 'node:timers/promises';
import { Deployment, PATIENT, until, type Command } from './rigs.ts';
import { Ledger, type Tally } from './ledger.ts';

export interface Ordeal {
  /** As in the config. SQLite's path is relative to a scratch folder. */
  readonly store: string;
  readonly blows: number;
  /** What befalls the store at each blow. By default the database role gets a SIGKILL instead. */
  readonly strike?: () => Promise<void>;
}

export interface Outcome extends Tally {
  /** Everything that the database role printed. */
  readonly output: string;
}

const CACHES = ['l1-1', 'l2-1-1'];
const WRITERS_PER_CLIENT = 16;
const WRITES_BETWEEN_BLOWS = 200;
const MOST_JITTER_MS = 20;
/** These writers give up during each outage, and so leave outcomes unknown. The others retry. */
const IMPATIENT_MS = 100;

/** Strikes a tree of real processes again and again under write load, then checks every write. */
export async function endure({ store, blows, strike }: Ordeal): Promise<Outcome> {
  const site = await Deployment.create({ store, lease: '2s', shape: { l1: 1, l2PerL1: 1 } });
  const ledger = new Ledger();
  const databases: Command[] = [];
  let isWriting = true;
  try {
    databases.push(await startDatabase(site));
    await site.serveAll(...CACHES);
    const writers: Promise<void>[] = [];
    for (const via of ['db', ...CACHES]) {
      const cache = await site.connect({ via });
      for (let writer = 0; writer < WRITERS_PER_CLIENT; writer++) {
        const options = writer % 4 === 0 ? { timeout: IMPATIENT_MS } : PATIENT;
        const keepWriting = async (): Promise<void> => {
          while (isWriting) await ledger.write(cache, { ...options, critical: writer === 1 });
        };
        writers.push(keepWriting());
      }
    }

    for (let blow = 0; blow < blows; blow++) {
      await underLoad(ledger);
      if (strike) {
        await strike();
      } else {
        await databases.at(-1)?.end('SIGKILL');
        databases.push(await startDatabase(site));
      }
    }
    await underLoad(ledger);
    isWriting = false;
    await Promise.all(writers);

    // A last restart ends the writes that were given up, and makes the store the only witness.
    await Promise.all(site.commands.map((command) => command.end('SIGKILL')));
    databases.push(await startDatabase(site));
    const tally = await ledger.check(site);
    return { ...tally, output: databases.map((db) => db.stdout + db.stderr).join('') };
  } finally {
    isWriting = false;
    await site.destroy();
  }
}

async function underLoad(ledger: Ledger): Promise<void> {
  const target = ledger.confirmed + WRITES_BETWEEN_BLOWS;
  await until('writes are confirmed', () => ledger.confirmed >= target);
  await sleep(Math.random() * MOST_JITTER_MS);
}

/** PostgreSQL frees a dead owner's lock only when its last statement has ended. */
function startDatabase(site: Deployment): Promise<Command> {
  return until('the database role starts', () =>
    site.serve('db', '--log-level', 'debug').catch((error: Error) => {
      if (!error.message.includes('Another database role owns')) throw error;
      return undefined;
    }),
  );
}
