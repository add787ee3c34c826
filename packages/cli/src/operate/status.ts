import type { Config } from '@cachetree/core';
import { asParent, printable, type NodeStatus } from '@cachetree/core/internal';
import { count, duration, percent } from '@cachetree/report/internal';
import { colour } from '../terminal/colour.ts';
import { EXIT } from '../terminal/exit.ts';
import { printJson } from '../terminal/output.ts';
import { table } from '../terminal/table.ts';
import { treeRows } from '../terminal/tree.ts';
import { ailmentOf } from './node/health.ts';
import { inspect, survey, type InspectFlags, type Sighting } from './survey.ts';

interface NodeRow extends Partial<NodeStatus> {
  readonly id: string;
  /** `degraded`: it answers, but cannot serve. */
  readonly state: 'up' | 'standby' | 'degraded' | 'down';
  readonly problem?: string;
  /** The parent that the config gives it. */
  readonly home?: string;
  readonly hitRatio?: number;
}

const HEADINGS = ['node', 'state', 'parent', 'position', 'lease', 'entries', 'size', 'hit ratio'];
const STATE_COLOURS = {
  up: colour.green,
  standby: colour.green,
  degraded: colour.yellow,
  down: colour.red,
};
const NONE = '-';

export async function status(flags: InspectFlags): Promise<void> {
  const [config, sightings] = await inspect(
    flags,
    async (tree) => [tree.config, await survey(tree)] as const,
  );
  const nodes = sightings.map((sighting) => rowOf(sighting, config.nodes[sighting.id]?.parent));
  const candidates = nodes.filter(({ home }) => !home);
  const owner = candidates.find(({ state }) => state === 'up')?.id;
  // Clients get round any cache, but not round the database.
  if (!owner) process.exitCode = EXIT.undecided;
  if (flags.json) return printJson({ owner: owner ?? null, nodes });
  console.log(draw(nodes, config, owner).join('\n'));
  for (const { id, problem } of nodes) if (problem) console.error(printable(`${id}: ${problem}`));
  if (!owner && candidates.length > 1) console.error('No candidate of this tree owns the store.');
}

function rowOf(sighting: Sighting, home: string | undefined): NodeRow {
  const { id, status } = sighting;
  if (!status) return { id, state: 'down', problem: sighting.problem, home };
  if (status === 'standby') return { id, state: status };
  const problem = ailmentOf(home, status);
  const hitRatio = home && status.reads > 0 ? status.hits / status.reads : undefined;
  return { id, state: problem ? 'degraded' : 'up', problem, home, ...status, hitRatio };
}

/** Each node hangs under its present parent, or under its own if it has none. */
function draw(rows: readonly NodeRow[], config: Config, owner: string | undefined): string[] {
  const byId = new Map(rows.map((row) => [row.id, row]));
  const placeOf = (parent: string | undefined): string | undefined =>
    parent && asParent(config, parent);
  const nodes = Object.fromEntries(
    rows.map(({ id, parent, home }) => [id, { parent: placeOf(parent) === 'db' ? 'db' : home }]),
  );
  const lines = treeRows({ nodes }, owner).map(({ id, label }) => {
    const row = byId.get(id) as NodeRow;
    return [label, ...cellsOf(row, row.parent !== undefined && placeOf(row.parent) !== row.home)];
  });
  return table([HEADINGS.map(colour.dim), ...lines], { right: [3, 4, 5, 6, 7] });
}

function cellsOf(row: NodeRow, isAway: boolean): string[] {
  const parent = printable(row.parent ?? NONE);
  const shown = (number: number | undefined, format: (number: number) => string): string =>
    number === undefined ? NONE : format(number);
  return [
    STATE_COLOURS[row.state](row.state),
    isAway ? `${parent} (away from ${row.home})` : parent,
    shown(row.position, count),
    shown(row.leaseLeftMs, duration),
    shown(row.entries, count),
    shown(row.bytes, size),
    shown(row.hitRatio, percent),
  ];
}

function size(bytes: number): string {
  if (bytes < 2 ** 10) return `${bytes} B`;
  return bytes < 2 ** 20
    ? `${(bytes / 2 ** 10).toFixed(1)} KiB`
    : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}
