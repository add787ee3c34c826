import { NO_COMMITS, type Call, type History } from '../audit/history.ts';
import type { Revision } from '../audit/timeline.ts';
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
  for (const write of history.writes) {
    const { id, key, outcome, unchangedSince } = write.line;
    const condition = conditionOf(write.line);
    if (!condition) {
      if (outcome !== 'conflict') continue;
      findings.violation(key, `${describeCall(write.line)} had no condition, yet conflicted`, [
        write,
      ]);
    } else if (!history.hasCommits) findings.cannotJudge(NO_COMMITS);
    else {
      findings.judged++;
      for (const commit of history.commitsById.get(id) ?? []) {
        const replaced = history.timeline(key).find(commit.line.version)?.previous;
        if (!replaced || condition.holds(replaced)) continue;
        findings.violation(
          key,
          `${describeCall(write.line)} required ${condition.text}, but was committed after ` +
            `version ${replaced.version}, which left ${describeItem({ value: replaced.value })}`,
          [write, replaced.proof, commit],
        );
      }
      if (outcome === 'conflict' && unchangedSince === undefined) {
        checkConflict(write, condition, history, findings);
      }
    }
  }
}

function checkConflict(
  call: Call,
  condition: Condition,
  history: History,
  findings: Findings,
): void {
  const { key } = call.line;
  const atStart = history.currentBefore(key, call.start);
  let current: Revision | undefined = atStart;
  for (; current && current.notBefore <= call.end; current = current.next) {
    if (!condition.holds(current)) return;
  }
  findings.violation(
    key,
    `${describeCall(call.line)} conflicted, but what it required, ${condition.text}, ` +
      'was true throughout the call',
    [call, atStart.proof, current?.proof],
  );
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
      holds: ({ value, version }) => ifVersion === (value === undefined ? 0 : version),
    };
  }
  if (op !== 'cas') return undefined;
  return { text: describeItem({ value: expect }), holds: ({ value }) => sameValue(value, expect) };
}
