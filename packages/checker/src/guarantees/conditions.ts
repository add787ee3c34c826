import { NO_COMMITS, type Call, type History } from '../history/history.ts';
import type { Invalidation } from '../history/invalidations.ts';
import { latestExpiry } from '../history/lifetime.ts';
import { Soonest } from '../history/scopes.ts';
import { asWritten, type Revision } from '../history/timeline.ts';
import type { Findings } from '../findings.ts';
import type { OpLine } from '../lines.ts';
import { describeCall, describeItem } from '../text.ts';
import { sameValue } from '../values.ts';

interface Condition {
  holds(revision: Revision): boolean;
  text: string;
}

/** A conditional write commits only if its condition is true, and conflicts only if it is false. */
export function checkConditions(history: History, findings: Findings): void {
  const versionOf = ({ version }: Revision): number => version;
  const invalidations = new Soonest(history.invalidations, (i) => i.scopes, versionOf, versionOf);
  for (const write of history.writes) {
    const { key, outcome, unchangedSince } = write.line;
    const condition = conditionOf(write.line);
    if (!condition) {
      if (outcome !== 'conflict') continue;
      findings.violation(key, `${describeCall(write.line)} had no condition, yet conflicted`, [
        write,
      ]);
      continue;
    }
    checkCommitted(write, condition, history, findings);
    checkUncovered(write, invalidations, history, findings);
    if (!history.hasCommits) findings.cannotJudge(NO_COMMITS);
    else {
      findings.judged++;
      if (outcome === 'conflict' && unchangedSince === undefined) {
        checkConflict(write, condition, history, findings);
      }
    }
  }
}

/** The oldest revision that can have made a call conflict. The reply showed its client that one. */
export function winnerOver(call: Call, history: History): Revision {
  const condition = conditionOf(call.line);
  const isExact = condition && history.hasCommits && call.line.unchangedSince === undefined;
  const refuting = isExact ? firstRefuting(call, condition, history) : undefined;
  return refuting ?? history.currentBefore(call.line.key, call.start);
}

function checkCommitted(
  call: Call,
  condition: Condition,
  history: History,
  findings: Findings,
): void {
  const { key, ifVersion, unchangedSince } = call.line;
  const version = history.versionOf(call);
  const committed = version === undefined ? undefined : history.timeline(key).find(version);
  const replaced = committed?.previous;
  if (!replaced) return;
  // Without commits some revisions are hidden, and only one above the required version is proof.
  if (!history.hasCommits && replaced.version <= (unchangedSince ?? (ifVersion || Infinity)))
    return;
  const isTrue = condition.holds(replaced);
  if (isTrue && condition.holds(asSeenBy(call, replaced, history))) return;
  const left = isTrue ? 'had expired' : `left ${describeItem({ value: replaced.value })}`;
  findings.violation(
    key,
    `${describeCall(call.line)} required ${condition.text}, but was committed after ` +
      `version ${replaced.version}, which ${left}`,
    [call, replaced.proof, committed.proof],
  );
}

/** An invalidation that would cover the new value is a change, even if it matched nothing. */
function checkUncovered(
  call: Call,
  invalidations: Soonest<Invalidation>,
  history: History,
  findings: Findings,
): void {
  const { key, unchangedSince } = call.line;
  const version = history.versionOf(call);
  if (unchangedSince === undefined || version === undefined) return;
  const missed = invalidations.after(history.scopes.of(call.line), unchangedSince);
  if (!missed || missed.version > version) return;
  const committed = history.timeline(key).find(version);
  // The key itself changed too, which has been reported.
  if ((committed?.previous?.version ?? 0) > unchangedSince) return;
  findings.violation(
    key,
    `${describeCall(call.line)} required no change since position ${unchangedSince}, but was ` +
      `committed after version ${missed.version}, an invalidation that covers its value`,
    [call, missed.proof, committed?.proof],
  );
}

function checkConflict(
  call: Call,
  condition: Condition,
  history: History,
  findings: Findings,
): void {
  if (firstRefuting(call, condition, history)) return;
  const { key } = call.line;
  findings.violation(
    key,
    `${describeCall(call.line)} conflicted, but what it required, ${condition.text}, ` +
      'was true throughout the call',
    [
      call,
      history.currentBefore(key, call.start).proof,
      history.currentBefore(key, call.end).next?.proof,
    ],
  );
}

/** The first revision that was current during the call, and for which the condition is false. */
function firstRefuting(call: Call, condition: Condition, history: History): Revision | undefined {
  let current: Revision | undefined = history.currentBefore(call.line.key, call.start);
  for (; current && current.notBefore <= call.end; current = current.next) {
    if (!condition.holds(current) && !condition.holds(asSeenBy(call, current, history)))
      return current;
  }
  return undefined;
}

/** A value whose time to live ended before the call counts as absent, swept or not. */
function asSeenBy(call: Call, revision: Revision, history: History): Revision {
  // A write of unknown outcome may be decided after its call has ended.
  const until = call.line.outcome === 'unknown' ? Infinity : call.end;
  const hasExpired = latestExpiry(history, revision, until) < call.start;
  return hasExpired ? { ...revision, value: undefined } : revision;
}

function conditionOf({ op, expect, ifVersion, unchangedSince }: OpLine): Condition | undefined {
  if (unchangedSince !== undefined) {
    const text = `no change since position ${unchangedSince}`;
    return { text, holds: ({ version }) => version <= unchangedSince };
  }
  if (ifVersion !== undefined) {
    const text = ifVersion === 0 ? 'no value' : `version ${ifVersion}`;
    return {
      text,
      holds: (revision) =>
        ifVersion === (revision.value === undefined ? 0 : asWritten(revision).version),
    };
  }
  if (op !== 'cas') return undefined;
  return { text: describeItem({ value: expect }), holds: ({ value }) => sameValue(value, expect) };
}
