// A `getOrSet` that fell back had no answer from the cache, and so no position to be judged by.
import type { Findings } from '../findings.ts';
import { DRIFT, type History, type Load } from '../history/history.ts';
import type { LoadLine, OpLine } from '../lines.ts';
import { describeCall, describeLoad, ms, quote } from '../text.ts';

/** Any other error is the caller's own doing, such as a bad option or a closed client. */
const CACHE_FAILURES = ['UNAVAILABLE', 'OUTCOME_UNKNOWN', 'OVERLOADED', 'ABORTED', 'CONFLICT'];

/** Its value is from a loader that began at most `mostMs` before the call. */
export function checkFallbackAges(
  loads: readonly Load[],
  findings: Findings,
  mostMs: number,
): void {
  for (const load of loads) {
    const { key, fellBack, start, loaderStart } = load.line;
    if (!fellBack || loaderStart === undefined) continue;
    findings.judged++;
    if (start - loaderStart <= mostMs * DRIFT) continue;
    const message = `${describeLoad(load.line)} from a loader that began ${ms(start - loaderStart)} before it`;
    findings.violation(key, `${message}, where a fallback may go back ${ms(mostMs)}`, [load]);
  }
}

/** Only a caller's choice makes a fallback, and the loader that one began stores nothing. */
export function checkFallbacksUnstored(history: History, findings: Findings): void {
  const fallbacks = history.loads.filter(({ line }) => line.fellBack);
  if (fallbacks.length === 0) return;
  const runOf = ({ client, key, loaderStart }: OpLine | LoadLine): string =>
    JSON.stringify([client, key, loaderStart]);
  const stores = history.writes.filter(({ line }) => line.loaded && line.loaderStart !== undefined);
  const storesByRun = new Map(stores.map((write) => [runOf(write.line), write]));
  for (const load of fallbacks) {
    const { line } = load;
    const write = storesByRun.get(runOf(line));
    if (!line.fallback) {
      const message = `${describeLoad(line)} as a fallback, which its caller had not allowed`;
      findings.violation(line.key, message, [load]);
    } else if (write && !line.shared) {
      const message = `${describeLoad(line)} as a fallback, but ${describeCall(write.line)} set out to store that`;
      findings.violation(line.key, message, [load, write]);
    }
  }
}

export function checkFallbacksSucceed({ loads }: History, findings: Findings): void {
  for (const load of loads) {
    const { id, key, fallback, error = '' } = load.line;
    if (!fallback) continue;
    findings.judged++;
    if (!CACHE_FAILURES.includes(error)) continue;
    const message = `getOrSet ${id} of ${quote(key)} had a fallback, but failed with ${error}`;
    findings.violation(key, message, [load]);
  }
}
