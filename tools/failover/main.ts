// Takes the owner, the PostgreSQL primary, the whole tree and a loader away from real processes.
import { wholeNumber } from '@cachetree/cli/internal';
import { counted } from '@cachetree/report/internal';
import { Argument, Command, Option } from 'commander';
import { postgresIsMissing, PostgresServer } from '../durability/rigs.ts';
import { Judge } from './judge.ts';
import { outage } from './outage.ts';
import { promoteLagging, promoteSynchronous } from './promotion.ts';
import { stampede } from './stampede.ts';
import { takeovers, type Blow } from './takeovers.ts';

interface Flags {
  readonly kills: number;
  readonly outage: number;
  readonly store?: 'sqlite' | 'postgres';
  readonly aims?: boolean;
}

const TRIALS = ['SIGKILL', 'SIGSTOP', 'SIGTERM', 'promotion', 'fallback', 'exclusive'];
/** For each blow of another kind. */
const KILLS_PER_OTHER = 5;

const program = new Command('npm run failover --')
  .addArgument(new Argument('[trials...]', 'by default, all').choices(TRIALS))
  .addOption(new Option('--store <kind>', 'signal only its owners').choices(['sqlite', 'postgres']))
  .option('--kills <n>', 'SIGKILLs on each store; other signals get a fifth', wholeNumber(1), 50)
  .option('--outage <seconds>', 'how long the whole tree stays down', wholeNumber(1), 60)
  .option('--aims', 'fail if a time misses its aim')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse();
const flags = program.opts<Flags>();
const wants = (trial: string): boolean => program.args.length === 0 || program.args.includes(trial);
const judge = new Judge(flags.aims ?? false);
const blows = (['SIGKILL', 'SIGSTOP', 'SIGTERM'] satisfies Blow[]).filter(wants);

async function strikeOwners(name: string, newStore: () => Promise<string>): Promise<void> {
  for (const blow of blows) {
    const count = blow === 'SIGKILL' ? flags.kills : Math.ceil(flags.kills / KILLS_PER_OTHER);
    await judge.trial(`${name}, ${counted(count, blow)} of the owner`, async () =>
      takeovers({ store: await newStore(), blow, count }, judge),
    );
  }
}

if (flags.store !== 'postgres') await strikeOwners('SQLite', async () => 'sqlite:store.db');
if (flags.store !== 'sqlite' && blows.length > 0 && !postgresIsMissing()) {
  const server = await PostgresServer.create();
  await strikeOwners('PostgreSQL', () => server.createSchema()).finally(() => server.destroy());
}
if (wants('promotion') && !postgresIsMissing()) {
  await judge.trial('A synchronous replica is promoted', () => promoteSynchronous(judge));
  await judge.trial('A replica that was behind is promoted', () => promoteLagging(judge));
}
if (wants('fallback')) {
  const title = `The whole tree is down for ${flags.outage} s, under getOrSet with fallback`;
  await judge.trial(title, () => outage(flags.outage * 1000, judge));
}
if (wants('exclusive')) {
  await judge.trial('Twenty processes miss one key, with exclusive', () => stampede(judge));
}
console.log(`${judge.passed} passed, ${judge.failed} failed`);
process.exitCode = judge.failed > 0 ? 1 : 0;
