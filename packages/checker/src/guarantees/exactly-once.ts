import { NO_COMMITS, type Call, type Commit, type History } from '../history/history.ts';
import { scopesNamedBy } from '../history/scopes.ts';
import { groupBy } from '../collections.ts';
import type { Findings } from '../findings.ts';
import { describeCall, describeCovers, describeItem, ms, quote } from '../text.ts';
import { isPresentBeforehand, sameValue, valueOf } from '../values.ts';

export function checkExactlyOnce(history: History, findings: Findings): void {
  if (!history.hasCommits) {
    findings.cannotJudge(NO_COMMITS);
    return checkConfirmedVersions(history, findings);
  }
  for (const write of history.writes) {
    findings.judged++;
    const commits = history.commitsById.get(write.line.id) ?? [];
    const flaw = flawIn(write, commits, history);
    if (flaw === undefined) continue;
    const proof = [write, ...commits.slice(0, 3)];
    findings.violation(write.line.key, `${describeCall(write.line)} ${flaw}`, proof);
  }
  checkCommitLog(history, findings);
}

function flawIn(write: Call, commits: Commit[], history: History): string | undefined {
  const { line: op, start, end } = write;
  const commit = history.commitOf(write)?.line;
  if (!commit) return op.outcome === 'ok' ? 'was confirmed but never committed' : undefined;
  if (isRepeated(commits, history)) return `was committed ${commits.length} times`;
  const isRefused = op.outcome === 'failed' || op.outcome === 'conflict';
  if (isRefused && !commits.every((one) => isPartedFromRefusal(one, write, history))) {
    return `ended as "${op.outcome}" but was committed as version ${commit.version}`;
  }
  if (commit.key !== op.key) return `was committed to another key, ${quote(commit.key)}`;
  if (!sameValue(commit.value, valueOf(op))) {
    return `wrote ${describeItem({ value: valueOf(op) })} but committed ${describeItem(commit)}`;
  }
  if (commit.ttl !== undefined && op.ttl !== undefined && commit.ttl !== op.ttl) {
    return `gave a time to live of ${ms(op.ttl)} but committed one of ${ms(commit.ttl)}`;
  }
  if (!sameSet(commit.tags, op.tags)) {
    return `gave the tags ${quote(op.tags ?? [])} but committed ${quote(commit.tags ?? [])}`;
  }
  if (!sameSet(scopesNamedBy(commit.covers), scopesNamedBy(op.covers))) {
    return `was committed as an invalidation of ${describeCovers(commit.covers)}`;
  }
  if ((commit.at ?? start) < start) return 'was committed before it was called';
  if (op.outcome !== 'ok') return undefined;
  if ((op.version ?? commit.version) !== commit.version) {
    return `was confirmed as version ${op.version} but committed as version ${commit.version}`;
  }
  return (commit.at ?? end) > end ? 'was confirmed before it was committed' : undefined;
}

/** A restore loses a commit's receipt along with it, so a retry is then a new write. */
function isRepeated(commits: readonly Commit[], history: History): boolean {
  return commits.slice(1).some(({ line }, index) => {
    const earlier = commits[index] as Commit;
    return !history.restoreThatLost(earlier.line.version, line.version);
  });
}

/** A restore lost the commit before the write was refused, or the refusal before it was committed. */
function isPartedFromRefusal({ line }: Commit, write: Call, history: History): boolean {
  const loss = history.restoreThatLost(line.version);
  if (loss && loss.visibleBy < write.end) return true;
  return history.restores.some((one) => write.start < one.visibleBy && one.version < line.version);
}

function sameSet(a: readonly string[] = [], b: readonly string[] = []): boolean {
  if (a.length + b.length === 0) return true;
  const { size } = new Set([...a, ...b]);
  return size === new Set(a).size && size === new Set(b).size;
}

/** Gaps and strangers' writes are faults only in a history that claims to hold everything. */
function checkCommitLog(history: History, findings: Findings): void {
  const complete = history.run?.complete !== undefined;
  let previous: Commit | undefined;
  let hasRunBegun = false;
  for (const commit of history.commits) {
    const { key, version, id, at = -Infinity, restoredTo } = commit.line;
    const isUnasked = isPresentBeforehand(commit.line);
    hasRunBegun ||= !isUnasked;
    if (isUnasked && complete && (hasRunBegun || at > history.start)) {
      reportUnasked(commit, history, findings);
    } else if (previous && !isUnasked) {
      const last = previous.line.version;
      if (version === last) {
        findings.violation(key, `version ${version} was given to two commits`, [previous, commit]);
      } else if (complete && version > last + 1 && restoredTo === undefined) {
        findings.violation(key, `the commits jump from version ${last} to ${version}`, [
          previous,
          commit,
        ]);
      }
    }
    previous = commit;

    if (id === undefined || history.writesById.has(id)) continue;
    const first = history.commitsById.get(id)?.[0];
    if (first !== commit)
      findings.violation(key, `write ${id} was committed again`, [first, commit]);
    else if (complete) {
      findings.violation(key, `version ${version} names write ${id}, which no client made`, [
        commit,
      ]);
    }
  }
}

function reportUnasked(commit: Commit, history: History, findings: Findings): void {
  const { key, version } = commit.line;
  const what = `version ${version} of ${quote(key)} was committed during the run, but names no write`;
  // Only a listed violation is worth a search of every write.
  const suspect = findings.isListing
    ? history.writes.find(({ line }) => {
        const isUnexplained = line.key === key && !history.commitsById.has(line.id);
        return isUnexplained && sameValue(valueOf(line), commit.line.value);
      })
    : undefined;
  const clue =
    suspect &&
    `; it has the value of ${describeCall(suspect.line)}, which ended as "${suspect.line.outcome}"`;
  findings.violation(key, what + (clue ?? ''), [commit, suspect]);
}

function checkConfirmedVersions(history: History, findings: Findings): void {
  for (const [version, writes] of groupBy(history.writes, (write) => history.versionOf(write))) {
    const [first, second] = writes;
    if (version === undefined || !first || !second) continue;
    const calls = `${describeCall(first.line)} and ${describeCall(second.line)}`;
    const message = `${calls} were both confirmed as version ${version}`;
    findings.violation(second.line.key, message, [first, second]);
  }
}
