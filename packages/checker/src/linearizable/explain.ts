import type { Proof } from '../findings.ts';
import { describeCall, describeItem, describeRead } from '../text.ts';
import { prefixOf, type Register, type Step } from './register.ts';
import { search, type Budget } from './search.ts';

const MAX_NEIGHBOURS = 4;

/** Finds the first call whose result makes the register impossible, and the calls around it. */
export function explain(register: Register, budget: Budget): { message: string; proof: Proof } {
  const byEnd = register.steps.filter((step) => step.end < Infinity).sort((a, b) => a.end - b.end);
  let low = 0;
  let high = byEnd.length - 1;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const answer = search(prefixOf(register, byEnd[middle]?.end ?? Infinity), budget);
    if (answer === 'undecided') break;
    if (answer === 'no') high = middle;
    else low = middle + 1;
  }

  // Of the calls that end at that instant, a blind write is never the impossible one.
  const last = byEnd.filter((step) => step.end === byEnd[high]?.end);
  const culprit = last.findLast((step) => (step.needs ?? step.refuses) !== undefined);
  if (low < high || culprit?.source.line.type !== 'op') {
    const suspects = byEnd.slice(low, high + 1);
    return {
      message: 'no order of the calls explains their results, at some point between these two',
      proof: [suspects[0]?.source, suspects.at(-1)?.source],
    };
  }

  const op = culprit.source.line;
  const result =
    op.op === 'read'
      ? describeRead({ ...op, version: undefined })
      : op.op === 'invalidate'
        ? `${describeCall(op)} had to delete a value`
        : `${describeCall(op)} required ${describeItem({ value: op.expect })} and ended as "${op.outcome}"`;
  return {
    message: `${result}, which no order of the calls up to then explains`,
    proof: neighbours(culprit, register.steps, byEnd).map((step) => step?.source),
  };
}

function neighbours(culprit: Step, byStart: readonly Step[], byEnd: Step[]): (Step | undefined)[] {
  const value = culprit.needs ?? culprit.refuses;
  const writes = byStart.filter(
    (step) => step !== culprit && step.writes !== undefined && step.start <= culprit.end,
  );
  const earlier = byEnd.filter((step) => step.end < culprit.start);
  const lastRead = earlier.findLast((step) => step.needs !== undefined);
  return [
    culprit,
    writes.findLast((step) => step.writes === value),
    earlier.findLast((step) => step.writes !== undefined),
    lastRead,
    writes.findLast((step) => step.writes === lastRead?.needs),
    ...writes
      .filter((step) => step.end >= culprit.start && step.end < Infinity)
      .slice(-MAX_NEIGHBOURS),
  ];
}
