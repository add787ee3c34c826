import { printable } from '../text.ts';

// A registered symbol is shared by the ESM and CommonJS copies of this class.
const BRAND = Symbol.for('cachetree.history-error');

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
    Object.defineProperty(this, BRAND, { value: true });
  }

  static override [Symbol.hasInstance](candidate: unknown): candidate is HistoryError {
    if (this !== HistoryError) return super[Symbol.hasInstance](candidate);
    return candidate instanceof Object && BRAND in candidate;
  }
}
