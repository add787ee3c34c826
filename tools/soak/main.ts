import { randomInt } from 'node:crypto';
import { audit } from '@cachetree/checker';
import * as cli from '@cachetree/cli/internal';
import { loadConfig, parseConfig } from '@cachetree/core';
import { toMilliseconds } from '@cachetree/core/internal';
import { count, duration } from '@cachetree/report/internal';
import { localConfig } from '@cachetree/testkit/internal';
import { Command, InvalidArgumentError } from 'commander';
import { levellingOf, type Levelling } from './levelling.ts';
import { soak, type Soaked } from './soak.ts';

interface Flags {
  readonly config?: string;
  readonly duration: number;
  readonly faultEvery: number;
  readonly rate: number;
  readonly clients: number;
  readonly seed?: number;
  readonly history?: string;
}

const { EXIT, wholeNumber } = cli;

const command = new Command('npm run soak --')
  .description("Runs a process per node under load and faults, and watches each node's memory.")
  .option('--config <file>', 'the tree (default: 2 x 2, on SQLite)')
  .option('--duration <duration>', 'how long to go on', positiveMs, 600_000)
  .option('--fault-every <duration>', 'the time between two faults', positiveMs, 5000)
  .option('--rate <n>', 'calls a second, in all', wholeNumber(1), 1000)
  .option('--clients <n>', 'how many share the calls', wholeNumber(1, 256), 16)
  .option('--seed <n>', 'decides the calls and the faults (default: random)', wholeNumber(0))
  .option('--history <file>', 'save the history')
  .exitOverride((error) => process.exit(error.exitCode === 0 ? EXIT.fine : EXIT.badInput));

try {
  process.exitCode = await main(command.parse().opts<Flags>());
} catch (error) {
  process.exitCode = cli.exitCodeOf(error);
  if (process.exitCode === undefined) throw error;
  console.error(`error: ${(error as Error).message}`);
}

async function main(flags: Flags): Promise<number> {
  cli.checkOutputs({ '--history': flags.history }, { '--config': flags.config });
  const { seed = randomInt(1_000_000) } = flags;
  const config = flags.config ? await loadConfig(flags.config) : parseConfig({});
  console.error(`Soaking for ${duration(flags.duration)} with seed ${seed}`);
  const { history, memory } = await soak({
    config: await localConfig(config, 'zmq'),
    seed,
    durationMs: flags.duration,
    clients: flags.clients,
    callsPerSecond: flags.rate,
    faultEveryMs: flags.faultEvery,
  });
  if (flags.history) await cli.writeHistory(flags.history, history);
  const report = audit(history);
  const nodes = Object.keys(config.nodes).map((id) => {
    const samples = memory.get(id) ?? [];
    return { id, seconds: samples.length, ...levellingOf(samples) };
  });
  const verdicts = nodes.map(({ verdict }) => verdict);
  const growing = nodes.filter(({ verdict }) => verdict === 'growing').map(({ id }) => id);
  const [memoryCode, memoryLine] =
    growing.length > 0
      ? [EXIT.negative, `FAIL  memory is still growing on ${growing.join(', ')}`]
      : verdicts.includes('too short')
        ? [EXIT.undecided, 'UNDECIDED  some nodes lived too briefly to judge their memory']
        : [EXIT.fine, "PASS  every node's memory levels off"];
  cli.printLines([
    ...headline(history),
    ...cli.section(
      'Resident MiB since the last kill: the median of each quarter',
      memoryTable(nodes),
    ),
    ...cli.auditLines(report),
    memoryLine,
  ]);
  return cli.EXIT_BY_VERDICT[report.verdict] || memoryCode;
}

function headline(history: Soaked['history']): string[] {
  const { ops, faults, durationMs } = cli.statisticsOf(history);
  const kills = faults.filter(({ kind }) => kind === 'crash').length;
  return [
    `${count(ops.total)} calls in ${duration(durationMs)}: ${count(ops.ok)} ok, ${count(ops.failed)} failed, ${count(ops.unknown)} unknown`,
    `Faults: ${kills} SIGKILL, ${faults.length - kills} SIGSTOP`,
    '',
  ];
}

function memoryTable(nodes: readonly (Levelling & { id: string; seconds: number })[]): string[] {
  const rows = nodes.map(({ id, seconds, quarters, growth, verdict }) => [
    id,
    `${seconds} s`,
    quarters.map((bytes) => (bytes / 2 ** 20).toFixed(1).padStart(6)).join(' '),
    quarters.length === 0 ? '' : `${growth < 0 ? '' : '+'}${(growth * 100).toFixed(1)}%`,
    verdict,
  ]);
  return cli.table(rows, { right: [1, 3] });
}

function positiveMs(text: string): number {
  const ms = toMilliseconds(text);
  if (ms !== undefined && ms > 0) return ms;
  throw new InvalidArgumentError('It must be a duration, such as 30s or 10min.');
}
