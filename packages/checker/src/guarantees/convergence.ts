import type { History } from '../history/history.ts';
import { latestExpiry } from '../history/lifetime.ts';
import { asWritten } from '../history/timeline.ts';
import type { Findings, Numbered } from '../findings.ts';
import type { StateEntry, StateLine } from '../lines.ts';
import { describeItem, ms, quote } from '../text.ts';
import { sameValue } from '../values.ts';

/** The database sweeps every eighth of a term, so this is many sweeps missed. */
const TERMS_TO_SWEEP = 2;

export function checkConvergence(history: History, findings: Findings): void {
  const db = history.states.get('db');
  if (!db) return findings.cannotJudge('the history has no final state of "db"');
  if (history.states.size === 1 && history.run?.complete === undefined) {
    findings.cannotJudge('the history has no final state of any cache');
  }
  const stored = new Map(db.line.entries.map((entry) => [entry.key, entry]));
  checkDatabase(db, stored, history, findings);
  checkSwept(db, history, findings);

  for (const cache of history.states.values()) {
    if (cache === db) continue;
    for (const entry of cache.line.entries) {
      findings.judged++;
      const { key } = entry;
      if (agree(entry, stored.get(key))) continue;
      findings.violation(
        key,
        `${cache.line.node} ends with ${describeItem(entry)} for ${quote(key)}, ` +
          `but the database has ${describeItem(stored.get(key))}`,
        [cache, db, history.timeline(key).last.proof],
      );
    }
  }
}

function checkDatabase(
  db: Numbered<StateLine>,
  stored: Map<string, StateEntry>,
  history: History,
  findings: Findings,
): void {
  const keys = new Set(stored.keys());
  for (const { key } of history.revisions) keys.add(key);
  for (const key of keys) {
    const entry = stored.get(key);
    const { last } = history.timeline(key);
    // Without commits, a write of unknown outcome may have come after the last one known.
    const mayBeLater =
      !history.hasCommits &&
      (entry?.value === undefined
        ? !history.knowsDeletions(key)
        : (entry.version ?? Infinity) > last.version);
    if (mayBeLater) continue;
    findings.judged++;
    if (agree(asWritten(last), entry)) continue;
    findings.violation(
      key,
      `the database ends with ${describeItem(entry)} for ${quote(key)}, ` +
        `but the commits leave ${describeItem(asWritten(last))}`,
      [db, last.proof, last.writer],
    );
  }

  const final = history.commits.at(-1);
  const { position } = db.line;
  if (!final || position === undefined || position === final.line.version) return;
  if (position > final.line.version && history.run?.complete === undefined) return;
  findings.violation(
    final.line.key,
    `the database ends at position ${position}, but the last commit is version ${final.line.version}`,
    [db, final],
  );
}

/** The database does not end with a value that it has had ample time to sweep. */
function checkSwept(db: Numbered<StateLine>, history: History, findings: Findings): void {
  const { lease, slack = 0 } = history.run ?? {};
  if (lease === undefined || !history.hasCommits) return;
  let end = history.calls.reduce(
    (time, { line }) => Math.max(time, line.end ?? line.start),
    -Infinity,
  );
  // A fault can hold a sweep up, and so can other keys that expired first.
  let freeFrom = history.databaseFaults.reduce(
    (time, { at, until = at }) => Math.max(time, until),
    -Infinity,
  );
  for (const {
    line: { at = -Infinity, expired, restoredTo },
  } of history.commits) {
    end = Math.max(end, at);
    if (expired || restoredTo !== undefined) freeFrom = Math.max(freeFrom, at);
  }
  for (const entry of db.line.entries) {
    const { key } = entry;
    const last = asWritten(history.timeline(key).last);
    if (last.ttl === undefined || !agree(last, entry)) continue;
    const expiredAt = latestExpiry(history, last, Infinity);
    if (end <= Math.max(expiredAt, freeFrom) + TERMS_TO_SWEEP * lease + slack) continue;
    findings.violation(
      key,
      `the database ends with ${describeItem(last)} for ${quote(key)}, at least ` +
        `${ms(end - last.visibleBy)} after its commit with a time to live of ${ms(last.ttl)}`,
      [db, last.proof, last.writer],
    );
  }
}

function agree(a: StateEntry, b: StateEntry | undefined): boolean {
  if (!sameValue(a.value, b?.value)) return false;
  if (a.value === undefined || a.version === undefined || b?.version === undefined) return true;
  return a.version === b.version;
}
