import { availableParallelism } from 'node:os';
import { messageOf, printable } from '@cachetree/core/internal';
import { count } from '@cachetree/report/internal';
import { saveReplay, scriptOf, shrink, type Trial } from '@cachetree/testkit/internal';
import { configFrom } from '../files/config.ts';
import { checkOutputs, writeHistory } from '../files/output-files.ts';
import { pluginWords } from '../plugins/plugins.ts';
import { commandLine, flagWords } from '../terminal/command-line.ts';
import { EXIT, UsageError, type ExitCode } from '../terminal/exit.ts';
import { printJson, printLines } from '../terminal/output.ts';
import { Progress } from '../terminal/progress.ts';
import { DEFAULT_SEEDS, type SimulateFlags } from './flags.ts';
import { Pool } from './pool.ts';
import { summaryOf } from './summary.ts';
import { Totals, type Failure } from './totals.ts';

/** `cachetree simulate`. */
export async function runCampaign(flags: SimulateFlags): Promise<ExitCode> {
  const { from, ops, history, seeds = history === undefined ? DEFAULT_SEEDS : 1 } = flags;
  if (history !== undefined && seeds > 1) {
    throw new UsageError('--history saves one seed: leave --seeds out, and pick it with --from');
  }
  // Not cachetree.yaml by default, so that a seed means the same in every folder.
  const config = flags.config === undefined ? undefined : await configFrom(flags);
  checkOutputs({ '--history': history }, { '--config': flags.config });

  const pool = new Pool(flags.jobs ?? availableParallelism(), pluginWords(flags));
  const progress = new Progress();
  const totals = new Totals();
  const startedAt = performance.now();
  let next = from;
  try {
    await pool.drain(async () => {
      if (next === from + seeds || (flags.bail && totals.failed > 0)) return false;
      const seed = next++;
      const done = await pool.run({ seed, ops, config }, history !== undefined);
      totals.add(seed, replayCommand(seed, flags), done.outcome);
      if (history !== undefined) await writeHistory(history, done.history ?? []);
      const describe = (): string => `${count(totals.seeds)} seeds, ${count(totals.failed)} failed`;
      progress.show(describe, totals.seeds / seeds);
      return true;
    });
    const [first] = totals.failures;
    if (first && flags.shrink)
      await shrinkToFile(first, { seed: first.seed, ops, config }, pool, progress);
  } finally {
    progress.clear();
    pool.close();
  }

  if (flags.json) printJson({ verdict: totals.failed > 0 ? 'fail' : 'pass', from, ...totals });
  else printLines(summaryOf(totals, from, performance.now() - startedAt));
  return totals.failed > 0 ? EXIT.negative : EXIT.fine;
}

function replayCommand(seed: number, flags: SimulateFlags): string {
  const words = flagWords({ ...flags, from: seed, seeds: 1 }, ['from', 'seeds', 'ops', 'config']);
  return commandLine(['cachetree', 'simulate', ...words, ...pluginWords(flags)]);
}

async function shrinkToFile(
  failure: Failure,
  trial: Trial,
  pool: Pool,
  progress: Progress,
): Promise<void> {
  let [problem] = failure.problems;
  const all = scriptOf(trial).faults;
  const faults = await shrink(all, async (fewer) => {
    progress.show(() => `shrinking seed ${trial.seed}`, 1 - fewer.length / all.length);
    const { outcome } = await pool.run({ ...trial, faults: fewer });
    const same = outcome.problems.find(({ check }) => check === problem?.check);
    problem = same ?? problem;
    return same !== undefined;
  });
  try {
    const file = await saveReplay({ ...trial, faults }, `${problem?.check}: ${problem?.message}`);
    failure.shrunk = { from: all.length, to: faults.length, file };
  } catch (error) {
    // The verdict matters more than the file.
    progress.clear();
    process.stderr.write(`cannot save the shrunken faults: ${printable(messageOf(error))}\n`);
  }
}
