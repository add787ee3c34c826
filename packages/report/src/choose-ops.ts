import type { OpLine } from '@cachetree/checker';
import type { History } from './history.ts';
import type { Interval } from './model.ts';

export const MOST_OPS = 25_000;
/** How many operations on each side of a violation's are drawn, messages or not. */
const CONTEXT_OPS = 50;
const START_WEIGHT = 4;

/**
 * The operations to draw: all, if they are few. Otherwise those that prove a violation, and then
 * those nearest to one, to the start, to the end or to a fault, where messages were kept too.
 */
export function chooseOps(
  { ops, faults }: History,
  proving: ReadonlySet<string>,
  messageGaps: readonly Interval[],
): { chosen: readonly OpLine[]; gaps: Interval[] } {
  if (ops.length <= MOST_OPS) return { chosen: ops, gaps: [] };
  const moments = faults.flatMap(({ at, until }) => [at, until ?? at]).sort((a, b) => a - b);
  let passed = 0;
  const toMoment = distancesTo(ops, ({ start }, index) => {
    const before = passed;
    while ((moments[passed] ?? Infinity) <= start) passed++;
    return passed > before || index === ops.length - 1;
  });
  const toProof = distancesTo(ops, ({ id }) => proving.has(id));

  const ranks = ops.map(({ start }, index) => {
    const [proof = Infinity, moment = Infinity] = [toProof[index], toMoment[index]];
    if (proof <= CONTEXT_OPS) return proof - CONTEXT_OPS - 1;
    if (messageGaps.some(({ from, to }) => from < start && start < to)) return Infinity;
    return Math.min(proof, moment, index / START_WEIGHT);
  });
  const room = Math.max(MOST_OPS, proving.size);
  const byRank = [...ranks.keys()].filter((index) => ranks[index] !== Infinity);
  const kept = new Set(byRank.sort((a, b) => (ranks[a] ?? 0) - (ranks[b] ?? 0)).slice(0, room));

  const gaps: { from: number; to: number }[] = [];
  ops.forEach(({ start }, index) => {
    if (kept.has(index)) return;
    const open = index === 0 || kept.has(index - 1) ? undefined : gaps.at(-1);
    if (open) open.to = start;
    else gaps.push({ from: start, to: start });
  });
  return { chosen: ops.filter((_, index) => kept.has(index)), gaps };
}

/** For each item, how many places away the nearest one is that passes the test. */
function distancesTo<T>(items: readonly T[], test: (item: T, index: number) => boolean): number[] {
  let distance = Infinity;
  const behind = items.map((item, index) => (distance = test(item, index) ? 0 : distance + 1));
  return behind
    .reverse()
    .map((own) => (distance = Math.min(own, distance + 1)))
    .reverse();
}
