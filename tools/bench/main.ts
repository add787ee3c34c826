import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { Bench } from './bench.ts';
import { killAll } from './processes/children.ts';
import { fanOut } from './rows/fan-out.ts';
import { firstHit } from './rows/first-hit.ts';
import { createdHits, embeddedHits, loneHits, remoteHits } from './rows/hits.ts';
import { memory } from './rows/memory.ts';
import { cachedQueries } from './rows/queries.ts';
import { staleness } from './rows/staleness.ts';
import { taggedHits, trackedUpdates } from './rows/tags.ts';
import { tenfold } from './rows/tenfold.ts';
import { criticalWrites, durableWrites, fleetWrites } from './rows/writes.ts';
import { ycsb } from './rows/ycsb.ts';
import { REDIS_VERSION } from './servers.ts';

const ROWS: Record<string, (bench: Bench) => Promise<void>> = {
  embedded: embeddedHits,
  created: createdHits,
  queries: cachedQueries,
  'first-hit': firstHit,
  remote: remoteHits,
  lone: loneHits,
  tagged: taggedHits,
  tracked: trackedUpdates,
  ycsb,
  durable: durableWrites,
  fleet: fleetWrites,
  critical: criticalWrites,
  staleness,
  memory,
  tenfold,
  'fan-out': fanOut,
};

function positive(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 1 up.');
}

const program = new Command('npm run bench --')
  .description('Measures cachetree beside its peers. Let nothing else run meanwhile.')
  .addArgument(new Argument('[rows...]', 'by default, all').choices(Object.keys(ROWS)))
  .option('--rounds <count>', 'timed rounds, after three to warm up', positive, 5)
  .option('--round-ms <ms>', 'the length of a round', positive, 600)
  .parse();
const bench = new Bench(program.opts());
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}`;
const software = `Node.js ${process.versions.node}, Redis ${REDIS_VERSION ?? 'not installed'}`;
console.log(`${machine}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}, ${software}\n`);
for (const [name, row] of Object.entries(ROWS)) {
  if (program.args.length > 0 && !program.args.includes(name)) continue;
  await row(bench);
  await killAll();
}
bench.summarise();
