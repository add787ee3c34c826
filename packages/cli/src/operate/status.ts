import { printable, type NodeStatus } from '@cachetree/core/internal';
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
  readonly state: 'up' | 'degraded' | 'down';
  readonly problem?: string;
  /** The parent that the config gives it. */
  readonly home?: string;
  readonly hitRatio?: number;
}

const HEADINGS = ['node', 'state', 'parent', 'position', 'lease', 'entries', 'size', 'hit ratio'];
const STATE_COLOURS = { up: colour.green, degraded: colour.yellow, down: colour.red };
const NONE = '-';

export async function status(flags: InspectFlags): Promise<void> {
  const nodes = await inspect(flags, async (tree) =>
    (await survey(tree)).map((sighting) => rowOf(sighting, tree.config.nodes[sighting.id]?.parent)),
  );
  // Clients get round any cache, but not round the database.
  if (nodes[0]?.state !== 'up') process.exitCode = EXIT.undecided;
  if (flags.json) return printJson({ nodes });
  console.log(draw(nodes).join('\n'));
  for (const { id, problem } of nodes) if (problem) console.error(printable(`${id}: ${problem}`));
}

function rowOf(sighting: Sighting, home: string | undefined): NodeRow {
  const { id, status } = sighting;
  if (!status) return { id, state: 'down', problem: sighting.problem, home };
  const problem = ailmentOf(id, status);
  const hitRatio = home && status.reads > 0 ? status.hits / status.reads : undefined;
  return { id, state: problem ? 'degraded' : 'up', problem, home, ...status, hitRatio };
}

/** Each node hangs under its present parent, or under its own if it has none. */
function draw(rows: readonly NodeRow[]): string[] {
  const byId = new Map(rows.map((row) => [row.id, row]));
  const nodes = Object.fromEntries(
    rows.map(({ id, parent, home }) => [id, { parent: parent === 'db' ? parent : home }]),
  );
  const lines = treeRows({ nodes }).map(({ id, label }) => [
    label,
    ...cellsOf(byId.get(id) as NodeRow),
  ]);
  return table([HEADINGS.map(colour.dim), ...lines], { right: [3, 4, 5, 6, 7] });
}

function cellsOf(row: NodeRow): string[] {
  const parent = printable(row.parent ?? NONE);
  const shown = (number: number | undefined, format: (number: number) => string): string =>
    number === undefined ? NONE : format(number);
  return [
    STATE_COLOURS[row.state](row.state),
    row.parent && row.parent !== row.home ? `${parent} (away from ${row.home})` : parent,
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
