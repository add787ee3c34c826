import type { FaultLine, StateLine } from '@cachetree/checker';
import { hasStandbys, nodesAt, printable, storeKindOf } from '@cachetree/core/internal';
import { count, counted, duration, percent } from '@cachetree/report/internal';
import { colour } from '../terminal/colour.ts';
import { section } from '../terminal/output.ts';
import { table } from '../terminal/table.ts';
import { treeRows } from '../terminal/tree.ts';
import type { RunResult } from './result.ts';
import type { LoadResult } from './run-load.ts';
import { statisticsOf, type Statistics } from './statistics.ts';
import { auditLines } from './verdict.ts';

const BAR_WIDTH = 30;
const MOST_FAULTS_LISTED = 16;
const MOST_NODES_LISTED = 40;

/** What `--json` prints for any run. */
export function jsonOf(result: RunResult): Record<string, unknown> {
  const { report, config, seed, replay } = result;
  const { ops, reads, faults, latencyMs, durationMs } = statisticsOf(result.history);
  return {
    verdict: report.verdict,
    transport: config.transport,
    seed,
    faults: faults.length,
    violations: report.violations,
    ops,
    reads,
    latencyMs,
    durationMs,
    guarantees: report.guarantees,
    replay,
  };
}

export function summaryOf(result: LoadResult): string[] {
  const statistics = statisticsOf(result.history);
  return [
    ...headline(result, statistics),
    '',
    ...section('Tree', treeLines(result)),
    ...section('Reads', readLines(result, statistics)),
    ...section('Latency', latencyLines(statistics)),
    ...section(`Faults (${count(statistics.faults.length)})`, faultLines(statistics)),
    ...auditLines(result.report),
    colour.dim(`Again: ${printable(result.replay)}`),
  ];
}

function headline(result: LoadResult, { ops, durationMs }: Statistics): string[] {
  const { config, seed, clients, processes } = result;
  const time = `${duration(durationMs)}${config.transport === 'memory' ? ' of virtual time' : ''}`;
  const setting = [
    `Transport ${config.transport}${processes ? ' with a process per node' : ''}`,
    `store ${storeKindOf(config)}`,
    `lease ${duration(config.lease)}`,
    ...(config.delay
      ? [`delay ${duration(config.delay.min)} to ${duration(config.delay.max)}`]
      : []),
    `seed ${seed}`,
  ];
  const outcomes = `${count(ops.ok)} ok, ${count(ops.failed)} failed, ${count(ops.unknown)} unknown`;
  const calls = `${counted(ops.total, 'call')} by ${counted(clients, 'client')} in ${time}`;
  return [`${colour.bold(calls)}: ${outcomes}`, setting.join(', ')];
}

function treeLines({ config, history }: RunResult): string[] {
  const states = new Map<string, StateLine>();
  for (const line of history) if (line.type === 'state') states.set(line.node, line);
  const rows = treeRows(config).map(({ id, label }) => {
    // A history has the owner's state as that of db, whichever candidate it was.
    if (config.nodes[id]?.standby) return [label, '', colour.dim('a candidate for the role of db')];
    const state = states.get(id);
    if (!state) return [label, colour.red('down')];
    const position = colour.dim(`at version ${count(state.position ?? 0)}`);
    return [label, counted(state.entries.length, 'item'), position];
  });
  return abridged(table(rows, { right: [1] }), MOST_NODES_LISTED);
}

function readLines({ databaseReads, config }: LoadResult, { reads, faults }: Statistics): string[] {
  const total = reads.l2 + reads.l1 + reads.db;
  if (total === 0) return [];
  const levels = { 'from an L2': reads.l2, 'from an L1': reads.l1, 'from the database': reads.db };
  const rows = Object.entries(levels).map(([level, answered]) => [
    level,
    count(answered),
    percent(answered / total),
    '█'.repeat(Math.round((BAR_WIDTH * answered) / total)),
  ]);
  // A standby can also take over from an owner that is only paused.
  const hasRestarted = faults.some(
    ({ kind, nodes: [node = ''] }) =>
      nodesAt(config, 'db').includes(node) && (kind === 'crash' || hasStandbys(config)),
  );
  return [
    ...table(rows, { right: [1, 2] }),
    `The caches took ${percent(1 - reads.db / total)} of the read load off the database.`,
    `The database itself counted ${counted(databaseReads, 'read')}${hasRestarted ? ' since it last restarted' : ''}.`,
  ];
}

function latencyLines({ latencyMs }: Statistics): string[] {
  const rows = Object.entries(latencyMs).map(([kind, latency]) => [
    kind,
    count(latency.count),
    ...[latency.p50, latency.p99, latency.max].map(duration),
  ]);
  if (rows.length === 0) return [];
  const heading = ['', 'calls', 'median', 'p99', 'slowest'].map((text) => colour.dim(text));
  return table([heading, ...rows], { right: [1, 2, 3, 4] });
}

function faultLines({ faults, startMs }: Statistics): string[] {
  if (faults.length === 0) return ['none'];
  const row = ({ at, until, kind, nodes }: FaultLine): string[] => [
    duration(Math.max(0, at - startMs)),
    kind,
    nodes.join(' to '),
    until === undefined ? '' : colour.dim(`for ${duration(until - at)}`),
  ];
  return abridged(table(faults.map(row), { right: [0] }), MOST_FAULTS_LISTED);
}

function abridged(lines: string[], most: number): string[] {
  if (lines.length <= most + 1) return lines;
  return [...lines.slice(0, most), colour.dim(`... and ${count(lines.length - most)} more`)];
}
