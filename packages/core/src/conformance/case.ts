/** One check of a plugin, for any test runner: `test(name, run)`. It rejects if the check fails. */
export interface ConformanceCase {
  readonly name: string;
  readonly run: () => Promise<void>;
}
