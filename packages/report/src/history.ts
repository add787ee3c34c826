import type {
  CommitLine,
  FaultLine,
  HistoryLine,
  LoadLine,
  OpLine,
  StateLine,
  TransactionLine,
} from '@cachetree/checker';
import type { Interval } from './model.ts';

/** A history's lines by type, and the time that they cover. */
export interface History extends Interval {
  /** In the order of their starts. */
  readonly ops: readonly OpLine[];
  readonly commits: readonly CommitLine[];
  readonly loads: readonly LoadLine[];
  readonly transactions: readonly TransactionLine[];
  readonly faults: readonly FaultLine[];
  readonly states: readonly StateLine[];
  /** For the database role: `db`, and its standbys. */
  readonly candidates: ReadonlySet<string>;
}

export function historyOf(lines: readonly HistoryLine[]): History {
  const ops = lines.filter((line) => line.type === 'op').sort((a, b) => a.start - b.start);
  const commits = lines.filter((line) => line.type === 'commit');
  const faults = lines.filter((line) => line.type === 'fault').sort((a, b) => a.at - b.at);
  const loads = lines.filter((line) => line.type === 'load');
  const transactions = lines.filter((line) => line.type === 'transaction');
  let [from, to] = [Infinity, -Infinity];
  const cover = (start: number, end = start): void => {
    [from, to] = [Math.min(from, start), Math.max(to, end)];
  };
  for (const { start, end } of [ops, loads, transactions].flat()) cover(start, end);
  for (const { at, until } of faults) cover(at, until);
  for (const { at } of commits) if (at !== undefined) cover(at);
  if (from > to) cover(0);
  return {
    from,
    to,
    ops,
    commits,
    loads,
    transactions,
    faults,
    states: lines.filter((line) => line.type === 'state'),
    candidates: new Set(['db', ...(lines.find((line) => line.type === 'run')?.standbys ?? [])]),
  };
}
