import { DRIFT, type History } from '../history/history.ts';
import type { Findings } from '../findings.ts';
import { describeCall, ms } from '../text.ts';
import { isWrite } from '../values.ts';
import { checkFallbacksSucceed } from './fallbacks.ts';

const TERMS_PER_TIMEOUT = 4;
const LONGEST_WRITE_MS = 600_000;
const DEFAULT_SLACK_IN_TERMS = 1 / 8;

export function checkProgress(history: History, findings: Findings): void {
  const { lease: leaseMs, slack } = history.run ?? {};
  const defaultTimeoutMs = leaseMs === undefined ? undefined : leaseMs * TERMS_PER_TIMEOUT;
  checkFallbacksSucceed(history, findings);
  for (const call of history.calls) {
    const { key, outcome, calm, error, watch, end, timeout = defaultTimeoutMs } = call.line;
    if (calm && outcome !== 'ok' && outcome !== 'conflict') {
      const ending = `"${outcome}"${error === undefined ? '' : ` (${error})`}`;
      const message = `${describeCall(call.line)} had to succeed, but ended as ${ending}`;
      findings.violation(key, message, [call]);
    }
    // A watch has no deadline, and a call with no recorded end cannot be timed.
    if (watch !== undefined || end === undefined) continue;
    if (timeout === undefined) {
      findings.cannotJudge('the history gives no lease term or timeouts');
      continue;
    }
    findings.judged++;
    const slackMs = slack ?? (leaseMs ?? timeout / TERMS_PER_TIMEOUT) * DEFAULT_SLACK_IN_TERMS;
    const tookMs = end - call.start;
    const allowedMs = isWrite(call.line) ? Math.min(timeout, LONGEST_WRITE_MS) : timeout;
    if (tookMs <= allowedMs * DRIFT + slackMs) continue;
    const message = `${describeCall(call.line)} took ${ms(tookMs)}, past its timeout of ${ms(allowedMs)}`;
    findings.violation(key, message, [call]);
  }
}
