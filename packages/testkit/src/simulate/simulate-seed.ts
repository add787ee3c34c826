import { audit, checkLinearizable, type HistoryLine, type Report } from '@cachetree/checker';
import type { StorePlugin } from '@cachetree/core';
import { Outbox } from '../harness/outbox.ts';
import { onStage, type StageOptions } from '../harness/stage.ts';
import { BranchCounter, type BranchCounts } from './branches.ts';
import { Copies } from './copies.ts';
import { FlakyStore } from './flaky-store.ts';
import { KeptValues } from './kept-values.ts';
import { Hang, play, type Script } from './play.ts';
import type { Problem } from './problem.ts';
import { drawSchedule } from './schedule.ts';
import { Table } from './table.ts';
import { withLimits } from './tight-limits.ts';
import type { TimedFault } from './timed-fault.ts';
import { drawWorkload } from './workload.ts';
import { drawWorld, type Premise } from './world.ts';

/** Names one simulated run completely. */
export interface Trial extends Premise {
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

export function scriptOf({ faults, ...premise }: Trial): Script {
  const { ops } = premise;
  const world = drawWorld(premise);
  return { world, workload: drawWorkload(world, ops), faults: faults ?? drawSchedule(world) };
}

/** Plays a script in virtual time and judges it. The history is empty if the run never ended. */
export async function simulate(
  script: Script,
  { backends, listen }: Pick<StageOptions, 'backends' | 'listen'> = {},
): Promise<{ outcome: Outcome; history: HistoryLine[]; report: Report }> {
  const { world, workload } = script;
  const counter = new BranchCounter(world.config);
  const problems: Problem[] = [];
  const store = new FlakyStore(world, counter, problems);
  const kept = new KeptValues(world.config.maxStoreBytes, workload.items);
  const outbox = new Outbox();
  outbox.onOvertaken = () => counter.count('overtakenEntry');
  // Innermost, so that these go with just those commits that land.
  const follow = (plugin: StorePlugin): StorePlugin =>
    kept.wrap(world.hasOutbox ? outbox.wrap(plugin) : plugin);
  const copies = new Copies({ config: world.config, items: workload.items, outbox, kept, follow });
  const hasCopies = world.availability.endsWithCopy || script.faults.some(isRestore);
  let hasStore = false;
  const options: StageOptions = {
    config: world.config,
    seed: world.seed,
    backends,
    items: workload.items,
    delay: world.hopMs,
    wrapStore(plugin, clock) {
      hasStore = true;
      store.clock = clock;
      return hasCopies ? copies.wrap(follow(plugin), clock) : follow(plugin);
    },
    reachStore: store.reach,
    listen(bus, recorder) {
      bus.notices$.subscribe((event) => counter.observe(event));
      listen?.(bus, recorder);
    },
  };
  const surroundings = { store, copies, kept, table: new Table(outbox), counter, problems };
  let history: HistoryLine[] = [];
  try {
    await withLimits(world.tightLimits, () =>
      onStage(options, async (stage) => (history = await play(stage, script, surroundings))),
    );
  } catch (error) {
    // No seed is to blame for a scratch store that cannot be made.
    if (!hasStore) throw error;
    problems.push(problemOf(error));
  }

  counter.countIn(history);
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

function isRestore({ kind }: TimedFault): boolean {
  return kind === 'restore';
}

function searchByValues(history: HistoryLine[], script: Script): Report | undefined {
  const { world, workload, faults } = script;
  const { allCritical } = workload;
  if (faults.some(isRestore)) return undefined;
  // An eviction is a plain write.
  if (!allCritical || (allCritical === 'writes' && world.config.maxStoreBytes)) return undefined;
  // A watch is a plain read, whatever the other reads are. So is a look for another client's load.
  const isPromised = (line: HistoryLine): boolean =>
    allCritical === 'writes' || line.type !== 'op' || line.op !== 'read' || !!line.critical;
  const limits = { timeLimitMs: SEARCH_LIMIT_MS, maxViolations: 1 };
  return checkLinearizable(history.filter(isPromised), limits);
}
