import { randomInt } from 'node:crypto';
import { basename } from 'node:path';
import { configFrom } from '../commands/common.ts';
import type { ExitCode } from '../exit.ts';
import { onlookersOf } from '../report/onlookers.ts';
import { printJson, printLines } from '../terminal/output.ts';
import type { RunFlags } from './flags.ts';
import { localConfig } from './local-config.ts';
import { checkOutputs } from './output-files.ts';
import { EXIT_BY_VERDICT } from './result.ts';
import { runLoad } from './run-load.ts';
import { jsonOf, summaryOf } from './summary.ts';

/** Short enough to type again. */
const SEEDS_TO_PICK_FROM = 1_000_000;

export async function run(flags: RunFlags): Promise<ExitCode> {
  const configured = await configFrom(flags);
  checkOutputs(
    { '--history': flags.history, '--report': flags.report },
    { '--config': configured.file, '--trace': flags.trace },
  );
  const { listen, conclude } = onlookersOf(flags);
  const result = await runLoad(flags, {
    config: await localConfig(configured, flags.processes ? 'zmq' : flags.transport),
    seed: flags.seed ?? randomInt(SEEDS_TO_PICK_FROM),
    listen,
  });
  await conclude(result, { title: titleOf(flags) }, () => {
    if (flags.json) printJson({ ...jsonOf(result), databaseReads: result.databaseReads });
    else printLines(summaryOf(result));
  });
  return EXIT_BY_VERDICT[result.report.verdict];
}

function titleOf({ trace, faults = 'none', processes }: RunFlags): string {
  const load = trace === undefined ? 'Random calls' : `The trace ${basename(trace)}`;
  const trouble = { none: '', crashes: ' with crashes', all: ' with faults of every kind' }[faults];
  return load + trouble + (processes ? ', a process for each node' : '');
}
