import { parseYaml } from '@cachetree/core/config/internal';
import { readTextFile } from '@cachetree/core/internal';
import { count, counted } from '@cachetree/report/internal';
import { isReplay, playScenario, readScenario, transcriptLines } from '@cachetree/testkit/internal';
import type { Performance, Scenario } from '@cachetree/testkit/internal';
import { readAs } from '../files/file-kinds.ts';
import { checkOutputs } from '../files/output-files.ts';
import { pluginWords } from '../plugins/plugins.ts';
import { backendsFor } from '../plugins/scratch.ts';
import { colour } from '../terminal/colour.ts';
import { commandLine, flagWords } from '../terminal/command-line.ts';
import { EXIT_BY_VERDICT, UsageError, type ExitCode } from '../terminal/exit.ts';
import { printJson, printLines, section } from '../terminal/output.ts';
import type { RunFlags } from './flags.ts';
import { outputsOf } from './outputs.ts';
import type { RunResult } from './result.ts';
import { runReplay } from './run-replay.ts';
import { jsonOf } from './summary.ts';
import { guaranteeLines, violationLines } from './verdict.ts';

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
  const { transport = scenario.config.transport, seed } = flags;
  const backends = await backendsFor({ ...scenario.config, transport, file }, flags);
  const { listen, conclude } = outputsOf(flags);
  const played = await playScenario(scenario, { transport, seed, listen, backends });
  const result = { ...played, replay: replayOf(file, flags) };
  const { verdict } = played;

  await conclude(result, { title: scenario.title, problems: unmetMessages(played) }, () => {
    if (flags.json) printJson({ ...scenarioJson(scenario, result), verdict });
    else
      printLines([
        ...transcriptLines(scenario, played.transcript, colour),
        '',
        ...closingLines(played),
      ]);
  });
  return EXIT_BY_VERDICT[verdict];
}

function replayOf(file: string, flags: RunFlags): string {
  const words = flagWords(flags, ['transport', 'seed']);
  return commandLine(['cachetree', 'run', file, ...pluginWords(flags), ...words]);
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
