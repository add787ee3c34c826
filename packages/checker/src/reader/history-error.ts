import { printable } from '../text.ts';

/** A history that cannot be read, and so cannot be judged. */
export class HistoryError extends Error {
  override readonly name = 'HistoryError';
  readonly code = 'INVALID_HISTORY';

  constructor(
    readonly file: string,
    /** Missing only if the file itself could not be read. */
    readonly line: number | undefined,
    problem: string,
  ) {
    super(printable(`${file}${line === undefined ? '' : `, line ${line}`}: ${problem}`));
  }
}
