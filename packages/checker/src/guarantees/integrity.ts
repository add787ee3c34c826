import { NO_COMMITS, type Call, type History, type Load } from '../history/history.ts';
import { earliestExpiry } from '../history/lifetime.ts';
import { asWritten, type Revision } from '../history/timeline.ts';
import type { Findings, Proof } from '../findings.ts';
import type { CommitLine } from '../lines.ts';
import { describeCovers, describeItem, describeLoad, describeRead, ms, quote } from '../text.ts';
import { isPresentBeforehand, sameValue } from '../values.ts';
import { checkConditions } from './conditions.ts';
import { checkFallbacksUnstored } from './fallbacks.ts';
import { checkStoredLoads } from './loads.ts';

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
  for (const load of history.loads) checkLoad(load, history, findings);
  checkStoredLoads(history, findings);
  checkFallbacksUnstored(history, findings);
  for (const revision of history.revisions) {
    checkExpiry(revision, history, findings);
    checkEviction(revision, findings);
  }
  for (const commit of history.commits) {
    const { drained, covers, version } = commit.line;
    if (!drained || !covers?.prefixes?.length) continue;
    const message = `version ${version} is a drain of ${describeCovers(covers)}, but SQL invalidates only tags`;
    findings.violation('', message, [commit]);
  }
}

function checkLoad(load: Load, history: History, findings: Findings): void {
  const { key, value, version, loaderStart } = load.line;
  if (value === undefined || (version !== undefined && !history.hasCommits)) return;
  findings.judged++;
  const stored = version === undefined ? undefined : history.timeline(key).find(version);
  if (version === undefined ? loaderStart !== undefined : sameValue(stored?.value, value)) return;
  const reason =
    version === undefined
      ? 'it was neither found stored nor made by a loader'
      : `that version has ${describeItem({ value: stored?.value })}`;
  findings.violation(key, `${describeLoad(load.line)}, but ${reason}`, [load, stored?.proof]);
}

function checkEviction(eviction: Revision, findings: Findings): void {
  const { key, proof, previous: victim } = eviction;
  if (proof?.line.type !== 'commit' || !proof.line.evicted) return;
  const report = (reason: string): void =>
    findings.violation(
      key,
      `version ${eviction.version} is an eviction of ${quote(key)}, but ${reason}`,
      [proof, victim?.proof, victim?.writer],
    );

  if (eviction.value !== undefined) return report('it stores a value');
  if (victim?.value === undefined) return report('the key was absent');
  const { id, tags } = asWritten(victim).proof?.line as CommitLine;
  const { loaded, unchangedSince } = victim.writer?.line ?? {};
  if (victim.ttl !== undefined || tags?.length || (loaded && unchangedSince !== undefined)) return;
  if (id !== undefined && !victim.writer) {
    return findings.cannotJudge('the history lacks the write of a value that was evicted');
  }
  report(`${describeItem(victim)} was not loaded, and had no time to live and no tags`);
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
