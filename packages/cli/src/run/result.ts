import type { HistoryLine, Report } from '@cachetree/checker';
import type { Config } from '@cachetree/core';
import { EXIT, type ExitCode } from '../exit.ts';

/** What every kind of run leaves behind: random load, a trace, or a scenario. */
export interface RunResult {
  readonly config: Config;
  readonly seed: number;
  readonly history: readonly HistoryLine[];
  readonly report: Report;
  /** The command that runs the same again. */
  readonly replay: string;
}

export const EXIT_BY_VERDICT: Readonly<Record<Report['verdict'], ExitCode>> = {
  pass: EXIT.fine,
  fail: EXIT.negative,
  undecided: EXIT.undecided,
};

/** Words as one line that a POSIX shell splits into the same words. */
export function commandLine(words: readonly string[]): string {
  const quoted = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  return words.map(quoted).join(' ');
}
