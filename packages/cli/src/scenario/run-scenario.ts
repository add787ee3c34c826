import { parseYaml, readTextFile } from '@cachetree/core/internal';
import { readAs } from '../commands/file-kinds.ts';
import { UsageError, type ExitCode } from '../exit.ts';
import { onlookersOf } from '../report/onlookers.ts';
import type { RunFlags } from '../run/flags.ts';
import { checkOutputs } from '../run/output-files.ts';
import { commandLine, EXIT_BY_VERDICT, type RunResult } from '../run/result.ts';
import { jsonOf } from '../run/summary.ts';
import { guaranteeLines, violationLines } from '../run/verdict.ts';
import { isReplay } from '../simulate/replay-file.ts';
import { runReplay } from '../simulate/run-replay.ts';
import { colour } from '../terminal/colour.ts';
import { count, counted } from '../terminal/numbers.ts';
import { printJson, printLines, section } from '../terminal/output.ts';
import { playScenario, type Performance } from './play.ts';
import { readScenario } from './read.ts';
import type { Scenario } from './scenario.ts';
import { transcriptLines } from './transcript.ts';

const NOT_WITH_A_SCENARIO = {
  config: 'its "tree" field is the configuration',
  ops: 'its steps are the calls',
  trace: 'its steps are the calls',
  clients: 'it names its own clients',
  faults: 'its steps are the faults',
  processes: 'its faults need every node in one process',
} satisfies Partial<Record<keyof RunFlags, string>>;

/** `cachetree run FILE`. */
export async function runScenario(file: string, flags: RunFlags): Promise<ExitCode> {
  const source = await readAs('scenario', file, async () => {
    for (const [flag, reason] of Object.entries(NOT_WITH_A_SCENARIO)) {
      if (flag in flags) throw new UsageError(`--${flag} cannot go with a scenario: ${reason}`);
    }
    return parseYaml(await readTextFile(file), file);
  });
  checkOutputs({ '--history': flags.history, '--report': flags.report }, { 'the scenario': file });
  if (isReplay(source)) return runReplay(file, source, flags);
  const scenario = await readAs('scenario', file, () => readScenario(source));
  const { transport, seed } = flags;
  const { listen, conclude } = onlookersOf(flags);
  const played = await playScenario(scenario, { transport, seed, listen });
  const result = { ...played, replay: replayOf(file, flags) };
  const { verdict } = played;

  await conclude(result, { title: scenario.title, problems: unmetMessages(played) }, () => {
    if (flags.json) printJson({ ...scenarioJson(scenario, result), verdict });
    else printLines([...transcriptLines(scenario, played.transcript), '', ...closingLines(played)]);
  });
  return EXIT_BY_VERDICT[verdict];
}

function replayOf(file: string, flags: RunFlags): string {
  const words = (['transport', 'seed'] as const).flatMap((name) =>
    flags[name] === undefined ? [] : [`--${name}`, String(flags[name])],
  );
  return commandLine(['cachetree', 'run', file, ...words]);
}

function scenarioJson({ title, file }: Scenario, result: Performance & RunResult): object {
  const { expectations, transcript } = result;
  return { ...jsonOf(result), title, file, expectations, transcript: transcript.entries };
}

function unmetMessages({ expectations }: Performance): string[] {
  return [...new Set(expectations.unmet.map(({ message }) => message))];
}

function closingLines(played: Performance): string[] {
  const { expectations, report, verdict } = played;
  const { met, unmet, notJudged } = expectations;
  const violated = report.guarantees.filter(({ status }) => status === 'violated').length;
  const tint = { pass: colour.green, fail: colour.red, undecided: colour.yellow }[verdict];
  const totals = [
    unmet.length > 0
      ? `${count(unmet.length)} of ${counted(met + unmet.length, 'expectation')} unmet`
      : `${counted(met, 'expectation')} met`,
    ...(notJudged > 0 ? [`${count(notJudged)} on time not judged outside virtual time`] : []),
    violated > 0 ? `${counted(violated, 'guarantee')} violated` : 'no violations',
  ];
  return [
    ...section('Guarantees', guaranteeLines(report)),
    ...section('Violations', violationLines(report)),
    ...section('Unmet expectations', unmetMessages(played)),
    `${tint(verdict.toUpperCase())}  ${totals.join('; ')}`,
  ];
}
