// Runs services that share a cache by `createCache({ store })`, and replaces, blocks and idles them.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { wholeNumber } from '@cachetree/cli/internal';
import { Argument, Command, Option } from 'commander';
import { isMissing, postgresIsMissing, PostgresServer } from '../durability/rigs.ts';
import { Judge } from '../failover/judge.ts';
import { acrossHosts } from './across-hosts.ts';
import { BLOCK_MS, blocking } from './blocking.ts';
import { exits } from './exits.ts';
import { CROWD, idling } from './idling.ts';
import { obstacleToNetwork } from './network.ts';
import { buildPrograms, FOLDER } from './folder.ts';
import { replacements } from './replacements.ts';
import { SIZE, type Verdicts } from './trial.ts';

interface Flags {
  readonly replacements: number;
  readonly store?: 'sqlite' | 'postgres';
}

type NewStore = () => Promise<string>;
type Trial = readonly [title: string, run: () => Promise<Verdicts>];

const TRIALS = ['replace', 'namespaces', 'block', 'idle', 'exit'];
/** Enough for each signal to hit an owner and a follower, and for every host to be used. */
const FEWEST_REPLACEMENTS = 6;
const MOST_ACROSS_HOSTS = 10;

const program = new Command('npm run fleet --')
  .addArgument(new Argument('[trials...]', 'by default, all').choices(TRIALS))
  .addOption(new Option('--store <kind>', 'only on this store').choices(['sqlite', 'postgres']))
  .option('--replacements <n>', 'on each store', wholeNumber(FEWEST_REPLACEMENTS), 50)
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse();
const flags = program.opts<Flags>();
const wants = (trial: string): boolean => program.args.length === 0 || program.args.includes(trial);
const judge = new Judge(false);
// Listeners to `exit` end the children and remove the files.
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.once(signal, () => process.exit(1));

await buildPrograms();
const hasPostgres = flags.store !== 'sqlite' && !postgresIsMissing();
const server = hasPostgres ? await PostgresServer.create() : undefined;
const stores = new Map<string, NewStore>();
let files = 0;
if (server) stores.set('PostgreSQL', () => server.createSchema());
if (flags.store !== 'postgres') {
  stores.set('SQLite', async () => `sqlite:${join(FOLDER, `store-${++files}.db`)}`);
}

async function sideBySide(...trials: Trial[]): Promise<void> {
  const outcomes = await Promise.allSettled(trials.map(([, run]) => run()));
  for (const [index, outcome] of outcomes.entries()) {
    await judge.trial(trials[index]?.[0] ?? '', async () => {
      if (outcome.status === 'rejected') throw outcome.reason;
      outcome.value(judge);
    });
  }
}

function onEachStore(title: string, run: (newStore: NewStore) => Promise<Verdicts>): Promise<void> {
  return sideBySide(
    ...[...stores].map(([name, it]): Trial => [`${name}: ${title}`, () => run(it)]),
  );
}

const replaced = (count: number): string =>
  `${SIZE} processes under load, and ${count} replacements`;
if (wants('replace')) {
  await onEachStore(replaced(flags.replacements), async (newStore) =>
    replacements({ store: await newStore() }, flags.replacements),
  );
}
if (wants('namespaces') && server && !isMissing('tcpdump', !spawnSync('tcpdump', ['-h']).error)) {
  const [obstacle, count] = [obstacleToNetwork(), Math.min(flags.replacements, MOST_ACROSS_HOSTS)];
  const title = `Across network namespaces: ${replaced(count)}`;
  if (obstacle === undefined) await sideBySide([title, () => acrossHosts(count)]);
  else console.log(`${title}\n  NOT RUN, as this machine makes no namespaces: ${obstacle}`);
}
if (wants('block')) {
  await onEachStore(`the owner blocks its event loop for ${BLOCK_MS / 1000} s`, async (newStore) =>
    blocking(await newStore()),
  );
}
if (wants('idle') && server) {
  await sideBySide([`PostgreSQL: ${CROWD} idle processes`, () => idling(server)]);
}
if (wants('exit')) await onEachStore('a script that never calls close()', exits);
await server?.destroy();
console.log(`${judge.passed} passed, ${judge.failed} failed`);
process.exitCode = judge.failed > 0 ? 1 : 0;
