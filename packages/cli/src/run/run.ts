import { randomInt } from 'node:crypto';
import { basename } from 'node:path';
import type { HistoryLine } from '@cachetree/checker';
import type { Config } from '@cachetree/core';
import { localConfig } from '@cachetree/testkit/internal';
import { configFrom } from '../files/config.ts';
import { checkOutputs } from '../files/output-files.ts';
import { EXIT_BY_VERDICT, type ExitCode } from '../terminal/exit.ts';
import { printJson, printLines } from '../terminal/output.ts';
import type { RunFlags } from './flags.ts';
import { outputsOf } from './outputs.ts';
import { runLoad } from './run-load.ts';
import { jsonOf, summaryOf } from './summary.ts';

/** Short enough to type again. */
const SEEDS_TO_PICK_FROM = 1_000_000;
const FAULT_NOUNS: Readonly<Record<string, string>> = {
  crash: 'crashes',
  cut: 'cut links',
  stall: 'stalled links',
  drop: 'lost messages',
  delay: 'late messages',
  pause: 'pauses',
  skew: 'clock drift',
};

export async function run(flags: RunFlags): Promise<ExitCode> {
  const configured = await configFrom(flags);
  checkOutputs(
    { '--history': flags.history, '--report': flags.report },
    { '--config': configured.file, '--trace': flags.trace },
  );
  const { listen, conclude } = outputsOf(flags);
  const result = await runLoad(flags, {
    config: await localConfig(configured, flags.transport ?? defaultTransport(configured, flags)),
    seed: flags.seed ?? randomInt(SEEDS_TO_PICK_FROM),
    listen,
  });
  await conclude(result, { title: titleOf(flags, result.history) }, () => {
    if (flags.json) printJson({ ...jsonOf(result), databaseReads: result.databaseReads });
    else printLines(summaryOf(result));
  });
  return EXIT_BY_VERDICT[result.report.verdict];
}

/** Processes talk over ZeroMQ, unless the config names another transport that is at hand. */
function defaultTransport({ transport }: Config, { processes, plugin }: RunFlags): string {
  if (!processes) return transport;
  if (transport === 'memory' || transport === 'zmq') return 'zmq';
  if (plugin || transport === 'tcp') return transport;
  process.stderr.write(`note: using zmq, because "${transport}" needs --plugin MODULE\n`);
  return 'zmq';
}

/** Names the faults that fired, which may be fewer kinds than `--faults` allows. */
function titleOf({ trace, processes }: RunFlags, history: readonly HistoryLine[]): string {
  const load = trace === undefined ? 'Random calls' : `The trace ${basename(trace)}`;
  const fired = new Set(history.flatMap((line) => (line.type === 'fault' ? [line.kind] : [])));
  const kinds = [...fired].map((kind) => FAULT_NOUNS[kind] ?? kind);
  const trouble = kinds.length > 0 ? ` with ${new Intl.ListFormat('en-GB').format(kinds)}` : '';
  return load + trouble + (processes ? ', a process for each node' : '');
}
