import { HistoryError, type Report } from '@cachetree/checker';
import { CachetreeError } from '@cachetree/core';

export const EXIT = {
  fine: 0,
  /** A violation, an unmet expectation, or a key not found. */
  negative: 1,
  badInput: 2,
  /** The tree is unavailable, or the checker could not decide. */
  undecided: 3,
} as const;

export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

export const EXIT_BY_VERDICT: Readonly<Record<Report['verdict'], ExitCode>> = {
  pass: EXIT.fine,
  fail: EXIT.negative,
  undecided: EXIT.undecided,
};

/** A wrong flag or input file. It is reported as one message, with no stack trace. */
export class UsageError extends Error {}

/** `undefined` for an error that nobody foresaw, which is a bug and keeps its stack trace. */
export function exitCodeOf(error: unknown): ExitCode | undefined {
  if (error instanceof UsageError || error instanceof HistoryError) return EXIT.badInput;
  if (!(error instanceof CachetreeError)) return undefined;
  if (error.code.startsWith('INVALID_')) return EXIT.badInput;
  return error.code === 'CONFLICT' ? EXIT.negative : EXIT.undecided;
}
