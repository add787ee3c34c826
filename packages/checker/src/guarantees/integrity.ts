import { NO_COMMITS, type Call, type History } from '../history/history.ts';
import { earliestExpiry } from '../history/lifetime.ts';
import type { Revision } from '../history/timeline.ts';
import type { Findings, Proof } from '../findings.ts';
import { describeItem, describeRead, ms, quote } from '../text.ts';
import { isPresentBeforehand, sameValue } from '../values.ts';
import { checkConditions } from './conditions.ts';

export function checkIntegrity(history: History, findings: Findings): void {
  for (const read of history.reads) {
    // Without commits, only a confirmed write vouches for a value.
    const vouched = history.hasCommits || (read.newest && !isHearsay(read.newest));
    if (vouched) findings.judged++;
    else findings.cannotJudge(NO_COMMITS);
    const flaw = flawIn(read, history);
    if (!flaw) continue;
    const message = `${describeRead(read.line)}, but ${flaw.reason}`;
    findings.violation(read.line.key, message, [read, ...flaw.proof]);
  }
  if (!history.hasCommits && history.revisions.length === 0) findings.cannotJudge(NO_COMMITS);
  checkConditions(history, findings);
  for (const revision of history.revisions) checkExpiry(revision, history, findings);
}

function isHearsay(revision: Revision): boolean {
  return revision.value !== undefined && revision.writer === undefined;
}

function flawIn(
  { line, newest, end }: Call,
  history: History,
): { reason: string; proof: Proof } | undefined {
  if (!newest) {
    if (!history.hasCommits) return undefined;
    const what = line.version === undefined ? 'value' : 'version';
    return { reason: `no such ${what} was committed for that key`, proof: [] };
  }
  if (!sameValue(newest.value, line.value)) {
    const reason = `that version has ${describeItem({ value: newest.value })}`;
    return { reason, proof: [newest.writer, newest.proof] };
  }
  if (newest.notBefore > end) {
    const reason = `that was not committed until ${ms(newest.notBefore - end)} after the read ended`;
    return { reason, proof: [newest.writer, newest.proof] };
  }
  const first = newest.previous ? undefined : newest.next;
  if (first?.proof?.line.type !== 'commit' || first.visibleBy > history.start) return undefined;
  if (!isPresentBeforehand(first.proof.line) || first.value === undefined) return undefined;
  return {
    reason: 'the key was present beforehand and had not been deleted',
    proof: [first.proof],
  };
}

function checkExpiry(expiry: Revision, history: History, findings: Findings): void {
  const { key, proof, previous: victim } = expiry;
  if (proof?.line.type !== 'commit' || !proof.line.expired) return;
  const report = (reason: string): void =>
    findings.violation(
      key,
      `version ${expiry.version} is an expiry of ${quote(key)}, but ${reason}`,
      [proof, victim?.proof, victim?.writer],
    );

  if (expiry.value !== undefined) return report('it stores a value');
  if (victim?.value === undefined) return report('the key was absent');
  if (victim.ttl === undefined) return report(`${describeItem(victim)} had no time to live`);
  if (expiry.visibleBy < earliestExpiry(history, victim, expiry.visibleBy)) {
    const livedMs = expiry.visibleBy - (victim.writer?.line.start ?? -Infinity);
    report(`${describeItem(victim)} had lived at most ${ms(livedMs)} of its ${ms(victim.ttl)}`);
  }
}
