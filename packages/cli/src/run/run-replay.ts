import type { Source } from '@cachetree/core/internal';
import { counted } from '@cachetree/report/internal';
import { readReplay, scriptOf, simulate } from '@cachetree/testkit/internal';
import { pluginWords } from '../plugins/plugins.ts';
import { backendsFor } from '../plugins/scratch.ts';
import { problemLines } from '../simulate/summary.ts';
import { colour } from '../terminal/colour.ts';
import { commandLine } from '../terminal/command-line.ts';
import { EXIT, UsageError, type ExitCode } from '../terminal/exit.ts';
import { printJson, printLines, section } from '../terminal/output.ts';
import type { RunFlags } from './flags.ts';
import { outputsOf } from './outputs.ts';
import { jsonOf } from './summary.ts';
import { guaranteeLines, violationLines } from './verdict.ts';

/** `cachetree run FILE`, for a scenario that has a `simulation`. */
export async function runReplay(file: string, source: Source, flags: RunFlags): Promise<ExitCode> {
  if (flags.seed !== undefined || (flags.transport ?? 'memory') !== 'memory') {
    throw new UsageError(
      `${file} replays its own seed in virtual time: drop --seed and --transport`,
    );
  }
  const script = scriptOf(readReplay(source));
  const { seed, config } = script.world;
  const { listen, conclude } = outputsOf(flags);
  const backends = await backendsFor(config, flags);
  const { outcome, history, report } = await simulate(script, { listen, backends });
  const result = {
    config,
    seed,
    history,
    report,
    replay: commandLine(['cachetree', 'run', file, ...pluginWords(flags)]),
  };
  const { problems } = outcome;
  const hasFailed = problems.length > 0;
  const audited = new Set<string>(report.guarantees.map(({ guarantee }) => guarantee));
  const others = problems.filter(({ check }) => !audited.has(check));

  const page = {
    title: `Simulated seed ${seed}`,
    problems: others.map(({ check, message }) => `${check}: ${message}`),
  };
  await conclude(result, page, () => {
    if (flags.json)
      return printJson({ ...jsonOf(result), verdict: hasFailed ? 'fail' : 'pass', file, problems });
    printLines([
      `${colour.bold(`Seed ${seed}`)}: ${counted(outcome.ops, 'operation')}, ${counted(outcome.faults, 'fault')}`,
      '',
      ...section('Guarantees', guaranteeLines(report)),
      ...section('Violations', [...violationLines(report), ...others.flatMap(problemLines)]),
      hasFailed ? colour.red('FAIL') : `${colour.green('PASS')}  no violations`,
    ]);
  });
  return hasFailed ? EXIT.negative : EXIT.fine;
}
