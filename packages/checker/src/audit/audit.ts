import { Findings, reportOf } from '../findings.ts';
import { checkConvergence } from '../guarantees/convergence.ts';
import { checkExactlyOnce } from '../guarantees/exactly-once.ts';
import {
  checkCriticalRead,
  checkCriticalWrite,
  checkSameCache,
  checkStaleness,
} from '../guarantees/freshness.ts';
import { checkIntegrity } from '../guarantees/integrity.ts';
import { checkProgress } from '../guarantees/progress.ts';
import { checkSession } from '../guarantees/session.ts';
import { checkSource, hasSource } from '../guarantees/source.ts';
import type { HistoryLine } from '../lines.ts';
import type { Guarantee, Report, ReportOptions } from '../report.ts';
import { History } from '../history/history.ts';

type Check = readonly [Guarantee, (history: History, findings: Findings) => void];

const CHECKS: readonly Check[] = [
  ['convergence', checkConvergence],
  ['integrity', checkIntegrity],
  ['session', checkSession],
  ['same-cache', checkSameCache],
  ['critical-read', checkCriticalRead],
  ['critical-write', checkCriticalWrite],
  ['staleness', checkStaleness],
  ['exactly-once', checkExactlyOnce],
  ['progress', checkProgress],
];

/** Judges a history against each of cachetree's guarantees. */
export function audit(lines: Iterable<HistoryLine>, options: ReportOptions = {}): Report {
  const history = new History(lines);
  const checks: readonly Check[] = hasSource(history)
    ? [...CHECKS, ['source', checkSource]]
    : CHECKS;
  return reportOf(
    checks.map(([guarantee, check]) => {
      const findings = new Findings(guarantee, options);
      check(history, findings);
      return findings;
    }),
  );
}
