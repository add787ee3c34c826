import { getOrCreate } from '../collections.ts';
import type { Numbered } from '../findings.ts';
import type { CommitLine, OpLine } from '../lines.ts';
import { fingerprint, valueOf } from '../values.ts';
import type { Removals } from './removals.ts';

/** A value's number among the distinct values of its key. */
export type Value = number;

const ABSENT: Value = 0;

/** What one call does to a register, at a single instant between `start` and `end`. */
export interface Step {
  readonly start: number;
  /** Infinity for a step that may happen at any later time, or never. */
  readonly end: number;
  /** The register must hold this (a read, a `cas`), or must not (a conflict). */
  readonly needs: Value | undefined;
  readonly refuses: Value | undefined;
  readonly writes: Value | undefined;
  readonly source: Numbered<OpLine | CommitLine>;
}

export interface Register {
  readonly initial: Value;
  readonly steps: readonly Step[];
}

/** Models the calls on one key, which starts out with the item `beforehand`, or absent. */
export function registerOf(
  calls: readonly Numbered<OpLine>[],
  beforehand: Numbered<CommitLine> | undefined,
  removals: Removals,
): Register {
  const numbers = new Map([[fingerprint(undefined), ABSENT]]);
  const number = (value: unknown): Value =>
    getOrCreate(numbers, fingerprint(value), () => numbers.size);
  const steps: Step[] = [];
  const add = (source: Step['source'], start: number, end: number, effect: Partial<Step>): void => {
    const { needs, refuses, writes } = effect;
    steps.push({ start, end, needs, refuses, writes, source });
  };

  const invalidations = new Map<Value, Numbered<OpLine> | undefined>();
  const addRemoval = (source: Step['source'], value: Value, start: number, end: number): void => {
    const from = removals.earliest(source.line, start);
    if (from !== undefined) add(source, from, Infinity, { needs: value, writes: ABSENT });
    // If the value is written twice, it may be back by the time of the invalidation.
    invalidations.set(
      value,
      invalidations.has(value) ? undefined : removals.surest(source.line, end),
    );
  };

  const initial = number(beforehand?.line.value);
  if (beforehand) addRemoval(beforehand, initial, -Infinity, -Infinity);
  for (const call of calls) {
    const { op, outcome, start } = call.line;
    const end = outcome === 'unknown' ? Infinity : (call.line.end ?? Infinity);
    const value = number(valueOf(call.line));
    const expected = expectation(call.line);
    const condition = expected && number(expected.value);
    if (op === 'read') {
      if (outcome === 'ok') add(call, start, end, { needs: value });
    } else if (outcome === 'conflict') {
      if (condition !== undefined) add(call, start, end, { refuses: condition });
    } else if (outcome !== 'failed') {
      add(call, start, end, { needs: condition, writes: value });
      addRemoval(call, value, start, end);
    }
  }
  for (const [value, call] of invalidations) {
    if (call) add(call, call.line.start, call.line.end ?? Infinity, { refuses: value });
  }
  return { initial, steps: steps.sort((a, b) => a.start - b.start) };
}

/** A condition on a version says nothing about values, so such a write counts as unconditional. */
function expectation(op: OpLine): { value: unknown } | undefined {
  if (op.unchangedSince !== undefined) return undefined;
  if (op.ifVersion !== undefined) return op.ifVersion === 0 ? { value: undefined } : undefined;
  return op.op === 'cas' ? { value: op.expect } : undefined;
}

/** The register as it was known at `time`: calls still running then may or may not take effect. */
export function prefixOf({ initial, steps }: Register, time: number): Register {
  const known = steps.flatMap((step) => {
    if (step.end <= time) return [step];
    return step.start <= time && step.writes !== undefined ? [{ ...step, end: Infinity }] : [];
  });
  return { initial, steps: known };
}
