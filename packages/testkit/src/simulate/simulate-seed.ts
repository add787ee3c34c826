import { audit, checkLinearizable, type HistoryLine, type Report } from '@cachetree/checker';
import type { Config } from '@cachetree/core';
import { Outbox } from '../harness/outbox.ts';
import { onStage, type StageOptions } from '../harness/stage.ts';
import { BranchCounter, type BranchCounts } from './branches.ts';
import { FlakyStore } from './flaky-store.ts';
import { KeptValues } from './kept-values.ts';
import { Hang, play, type Script } from './play.ts';
import type { Problem } from './problem.ts';
import { drawSchedule } from './schedule.ts';
import { Table } from './table.ts';
import { within } from './tight-limits.ts';
import type { TimedFault } from './timed-fault.ts';
import { drawWorkload } from './workload.ts';
import { drawWorld } from './world.ts';

/** Names one simulated run completely. */
export interface Trial {
  readonly seed: number;
  readonly ops: number;
  /** In place of the seed's own tree. */
  readonly config?: Config;
  /** In place of the seed's own faults. */
  readonly faults?: readonly TimedFault[];
}

export interface Outcome {
  readonly problems: readonly Problem[];
  /** Reads and writes recorded. */
  readonly ops: number;
  readonly faults: number;
  readonly branches: BranchCounts;
  /** Missing where the workload does not promise it. */
  readonly linearizable?: Report['verdict'];
}

export const DEFAULT_OPS = 2000;
/** Each worker keeps a seed's whole history in memory. */
export const MOST_OPS = 200_000;

const PROBLEMS_KEPT = 20;
const SEARCH_LIMIT_MS = 5000;

export function scriptOf({ seed, ops, config, faults }: Trial): Script {
  const world = drawWorld(seed, ops, config);
  return { world, workload: drawWorkload(world, ops), faults: faults ?? drawSchedule(world) };
}

/** Plays a script in virtual time and judges it. The history is empty if the run never ended. */
export async function simulate(
  script: Script,
  { backends, listen }: Pick<StageOptions, 'backends' | 'listen'> = {},
): Promise<{ outcome: Outcome; history: HistoryLine[]; report: Report }> {
  const { world, workload } = script;
  const counter = new BranchCounter(world.config);
  const store = new FlakyStore(
    world,
    counter,
    new KeptValues(world.config.maxStoreBytes, workload.items),
  );
  const outbox = new Outbox();
  outbox.onOvertaken = () => counter.count('overtakenEntry');
  let hasStore = false;
  const options: StageOptions = {
    config: world.config,
    seed: world.seed,
    backends,
    items: workload.items,
    delay: world.hopMs,
    wrapStore(plugin, clock) {
      hasStore = true;
      // Innermost, so that entries leave with just those commits that land.
      return store.wrap(world.hasOutbox ? outbox.wrap(plugin) : plugin, clock);
    },
    listen(bus, recorder) {
      bus.notices$.subscribe((event) => counter.observe(event));
      listen?.(bus, recorder);
    },
  };
  const problems: Problem[] = [];
  const surroundings = { store, table: new Table(outbox), counter, problems };
  let history: HistoryLine[] = [];
  try {
    await within(world.tightLimits, () =>
      onStage(options, async (stage) => (history = await play(stage, script, surroundings))),
    );
  } catch (error) {
    // No seed is to blame for a scratch store that cannot be made.
    if (!hasStore) throw error;
    problems.push(problemOf(error));
  }

  const search = searchByValues(history, script);
  const report = audit(history, { maxViolations: 1 });
  const violations = [...report.violations, ...(search?.violations ?? [])];
  const outcome: Outcome = {
    problems: [
      ...violations.map(({ guarantee, message }) => ({ check: guarantee, message })),
      ...problems,
    ].slice(0, PROBLEMS_KEPT),
    ops: history.filter(({ type }) => type === 'op').length,
    faults: script.faults.length,
    branches: counter.counts,
    linearizable: search?.verdict,
  };
  return { outcome, history, report };
}

function problemOf(error: unknown): Problem {
  if (error instanceof Hang) return { check: 'hang', message: error.message };
  return { check: 'error', message: (error instanceof Error && error.stack) || String(error) };
}

function searchByValues(history: HistoryLine[], { world, workload }: Script): Report | undefined {
  const { allCritical } = workload;
  // An eviction is a plain write.
  if (!allCritical || (allCritical === 'writes' && world.config.maxStoreBytes)) return undefined;
  // A watch is a plain read, whatever the other reads are.
  const isPromised = (line: HistoryLine): boolean =>
    allCritical === 'writes' || line.type !== 'op' || line.watch === undefined;
  const limits = { timeLimitMs: SEARCH_LIMIT_MS, maxViolations: 1 };
  return checkLinearizable(history.filter(isPromised), limits);
}
