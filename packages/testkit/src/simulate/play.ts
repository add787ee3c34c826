import type { HistoryLine } from '@cachetree/checker';
import type { Stage } from '../harness/stage.ts';
import { drawOptions } from './call-options.ts';
import { Clients } from './clients.ts';
import { finalChecks } from './final-checks.ts';
import { checkFlush } from './plain-copy.ts';
import type { Surroundings } from './surroundings.ts';
import type { Table } from './table.ts';
import { drawTagging, type PlannedTransaction } from './tagging.ts';
import { loosenForTheCalm } from './tight-limits.ts';
import type { TimedFault } from './timed-fault.ts';
import { Weather } from './weather.ts';
import type { Workload } from './workload.ts';
import type { World } from './world.ts';

/** All that a seed decides. */
export interface Script {
  readonly world: World;
  readonly workload: Workload;
  readonly faults: readonly TimedFault[];
}

export class Hang extends Error {}

/** Far more than three calls in a row, settling and closing can take together. */
const TERMS_TO_END = 100;

type Cue = readonly [atMs: number, act: () => void | Promise<void>];

/** The storm, the calm and the settling. */
export async function play(
  stage: Stage,
  { world, workload, faults }: Script,
  surroundings: Surroundings,
): Promise<HistoryLine[]> {
  const { clock, config } = stage;
  const { store, problems } = surroundings;
  const clients = new Clients(stage, surroundings, world.availability.hasOptions);
  const weather = new Weather(stage, surroundings, world.stormMs);
  const hasTags = world.hasTags && store.catalog !== undefined;
  const { errands: tagged, transactions } = drawTagging({ ...world, hasTags }, workload);
  const errands = drawOptions(world, workload, tagged);
  // Cues for one instant keep this order.
  const cues: Cue[] = [
    ...world.visits.map((visit): Cue => [visit.fromMs, () => clients.seat(visit)]),
    [world.stormMs, () => weather.clear()],
    [world.stormMs, loosenForTheCalm],
    ...faults.map((fault): Cue => [fault.at, () => weather.start(fault)]),
    ...errands.map((errand): Cue => [errand.atMs, () => clients.start(errand)]),
    ...transactions.flatMap((transaction) => cuesOf(transaction, stage, surroundings)),
  ];
  cues.sort(([a], [b]) => a - b);

  // Nodes tick for ever, so virtual time would never run out by itself. A timer that throws stops it.
  const lastCueMs = cues.at(-1)?.[0] ?? 0;
  clock.setTimer(
    () => {
      throw new Hang(`the run had not ended ${TERMS_TO_END} lease terms after its last call began`);
    },
    lastCueMs + TERMS_TO_END * config.lease,
  );

  const origin = clock.now();
  for (const [atMs, act] of cues) {
    const waitMs = origin + atMs - clock.now();
    if (waitMs > 0) await stage.sleep(waitMs);
    const acting = act();
    if (acting) await acting;
  }
  await clients.finishCalls();

  await weather.clear();
  if (await stage.settle()) problems.push(...(await finalChecks(clients, store)));
  else problems.push({ check: 'settle', message: `the tree did not settle: ${describe(stage)}` });
  const history = await stage.finish();
  if (world.availability.endsWithCopy) problems.push(...(await checkFlush(clients, surroundings)));
  return history;
}

function cuesOf(
  { beginsMs, commitsMs, tags }: PlannedTransaction,
  { tree, recorder }: Stage,
  { table, counter }: Surroundings,
): Cue[] {
  let commit: ReturnType<Table['begin']>;
  const begin: Cue = [beginsMs, () => void (commit = table.begin(tags))];
  if (commitsMs === undefined) return [begin];
  const end = (): void => {
    if (!tree.statuses().get(recorder.owner)) counter.count('unattendedCommit');
    commit(recorder);
  };
  return [begin, [commitsMs, end]];
}

function describe({ tree }: Stage): string {
  const parts = [...tree.statuses()].map(([node, status]) => {
    if (!status) return `${node} is ${tree.node(node).isStandingBy ? 'standing by' : 'down'}`;
    const { parent = 'nothing', position, pending, fences } = status;
    return `${node} is under ${parent} at ${position}, with ${pending} pending and ${fences} fences`;
  });
  return parts.join('; ');
}
