// Four guarantees share one form: once a version is established, no later read returns an older
// one. They differ in what establishes it.
import { Frontier, supersedes, type Established } from '../history/frontier.ts';
import { allowedStaleMs, isAllowedStale, ROUNDING_MS } from '../history/allowance.ts';
import { DRIFT, NO_COMMITS, NO_VERSIONS, type Call, type History } from '../history/history.ts';
import { latestExpiry } from '../history/lifetime.ts';
import { NO_SCOPES } from '../history/scopes.ts';
import type { Revision } from '../history/timeline.ts';
import { groupBy } from '../collections.ts';
import type { Findings } from '../findings.ts';
import { describeRead, ms } from '../text.ts';
import { checkFallbackAges } from './fallbacks.ts';
import { checkLoaders } from './loads.ts';

type ScopedMark = Established & Pick<Revision, 'scopes'>;

interface Rule {
  reads: readonly Call[];
  /** The version that this read had to reach, if any. */
  required: (read: Call) => Established | undefined;
  /** Completes "version 7 was ... before it began". */
  establishedAs: string;
}

function checkFreshness(history: History, findings: Findings, rule: Rule): void {
  if (!history.hasCommits && history.revisions.length === 0) findings.cannotJudge(NO_VERSIONS);
  if (history.hasUnknownDeletions) findings.cannotJudge(NO_COMMITS);
  for (const read of rule.reads) {
    const required = rule.required(read);
    if (!read.newest) {
      // With commits, such a read returned something never committed, which `integrity` reports.
      if (!history.hasCommits) findings.cannotJudge(NO_VERSIONS);
    } else if (required) {
      findings.judged++;
      if (!supersedes(required, read.newest)) continue;
      const age = Number.isFinite(required.visibleBy)
        ? ms(read.start - required.visibleBy)
        : 'long';
      findings.violation(
        read.line.key,
        `${describeRead(read.line)}, but version ${required.version} was ${rule.establishedAs} ` +
          `${age} before it began`,
        [read, read.newest.proof, required.proof, required.writer],
      );
    }
  }
}

/**
 * What a read had to reach, by its key or by a scope of the value that it returned. An invalidation
 * rules out an older value that it covers, even if another write had deleted that first.
 */
function requirementOf(
  marks: readonly Established[],
  invalidations: readonly ScopedMark[],
): Rule['required'] {
  const byKey = new Frontier(marks);
  const byScope = new Frontier(
    invalidations.flatMap((one) => one.scopes.map((key) => ({ ...one, key }))),
  );
  return ({ line: { key, start }, newest }) => {
    let required = byKey.before(key, start);
    for (const scope of newest?.scopes ?? NO_SCOPES) {
      const mark = byScope.before(scope, start);
      if (mark && (!required || supersedes(mark, required))) required = mark;
    }
    return required;
  };
}

export function checkSameCache(history: History, findings: Findings): void {
  const confirmedAt = new Map<string | undefined, Rule['required']>();
  const confirmed = history.writes.filter(({ line }) => line.outcome === 'ok');
  for (const [via, writes] of groupBy(confirmed, ({ line }) => line.via)) {
    if (via === undefined) continue;
    const [marks, invalidations]: [Established[], ScopedMark[]] = [[], []];
    for (const write of writes) {
      const version = history.versionOf(write);
      if (version === undefined) {
        if (!history.hasCommits) findings.cannotJudge(NO_VERSIONS);
        continue;
      }
      const mark = {
        key: write.line.key,
        version,
        notBefore: write.start,
        visibleBy: write.end,
        proof: write,
      };
      const invalidation = history.invalidationBy(write);
      if (invalidation) invalidations.push({ ...mark, scopes: invalidation.scopes });
      for (const key of invalidation?.deletedKeys ?? [mark.key]) marks.push({ ...mark, key });
    }
    confirmedAt.set(via, requirementOf(marks, invalidations));
  }

  const unattributed = (calls: Call[]): boolean =>
    calls.some(({ line }) => line.outcome === 'ok') &&
    calls.every(({ line }) => line.via === undefined);
  if (unattributed(history.reads) || unattributed(history.writes)) {
    findings.cannotJudge('the history does not say which cache answered ("via")');
  }
  checkFreshness(history, findings, {
    reads: history.reads,
    required: (read) => confirmedAt.get(read.line.via)?.(read),
    establishedAs: 'confirmed through that cache',
  });
}

export function checkCriticalRead(history: History, findings: Findings): void {
  const reads = history.reads.filter(({ line }) => line.critical);
  checkFreshness(history, findings, {
    reads,
    required: ({ line }) => history.currentBefore(line.key, line.start),
    establishedAs: 'committed',
  });
  for (const read of reads) {
    if (!read.newest || read.newest.notBefore <= read.end) continue;
    const message = `${describeRead(read.line)}, which became current only after the call ended`;
    findings.violation(read.line.key, message, [read, read.newest.proof, read.newest.writer]);
  }
  checkOutlived(history, findings, reads, () => 0);
  const loads = history.loads.filter(({ line }) => line.critical);
  checkFallbackAges(loads, findings, 0);
}

export function checkCriticalWrite(history: History, findings: Findings): void {
  const critical = history.revisions.filter((revision) => revision.critical);
  const invalidations = history.invalidations.filter((invalidation) => invalidation.critical);
  const unplaced = (write: Call): boolean =>
    write.line.critical === true &&
    (write.line.outcome === 'ok' || write.line.outcome === 'unknown') &&
    history.versionOf(write) === undefined;
  if (!history.hasCommits && history.writes.some(unplaced)) findings.cannotJudge(NO_VERSIONS);
  checkFreshness(history, findings, {
    reads: history.reads.filter(({ line }) => !isAllowedStale(line)),
    required: requirementOf(critical, invalidations),
    establishedAs: 'committed by a critical write',
  });
  checkLoaders(history, findings, {
    // No fence reaches a client that is cut off. Those calls have bounds of their own.
    loads: history.loads.filter(({ line }) => !isAllowedStale(line) && !line.fellBack),
    invalidations,
    bindsFrom: ({ visibleBy }) => visibleBy,
    named: 'a critical invalidation',
  });
}

export function checkStaleness(history: History, findings: Findings): void {
  for (const read of history.reads) {
    if (!read.line.stale || isAllowedStale(read.line)) continue;
    const message = `${describeRead(read.line)} marked stale, which its caller had not allowed`;
    findings.violation(read.line.key, message, [read]);
  }
  const leaseMs = history.run?.lease;
  if (leaseMs === undefined) return findings.cannotJudge('the history gives no lease term');
  if (!history.hasCommits) findings.cannotJudge(NO_COMMITS);
  const boundOf = ({ line }: Call): number => leaseMs + allowedStaleMs(line);
  for (const [isStale, reads] of groupBy(history.reads, ({ line }) => isAllowedStale(line))) {
    checkFreshness(history, findings, {
      reads,
      required: (read) =>
        history.currentBefore(read.line.key, read.start - boundOf(read) - ROUNDING_MS),
      establishedAs: `committed, with a lease term of ${ms(leaseMs)}${isStale ? ' and its maxStale' : ''},`,
    });
  }
  checkOutlived(history, findings, history.reads, boundOf);
  checkFallbackAges(history.loads, findings, leaseMs);
}

/** No read returns a value whose time to live ended more than its grace before it began. */
function checkOutlived(
  history: History,
  findings: Findings,
  reads: readonly Call[],
  graceOf: (read: Call) => number,
): void {
  for (const read of reads) {
    const { newest } = read;
    if (newest?.ttl === undefined) continue;
    const graceMs = graceOf(read);
    if (read.start <= latestExpiry(history, newest, read.end) + graceMs * DRIFT) continue;
    findings.violation(
      read.line.key,
      `${describeRead(read.line)} ${ms(read.start - newest.visibleBy)} after its commit, ` +
        `${graceMs > 0 ? 'more than one lease term ' : ''}past its time to live of ${ms(newest.ttl)}`,
      [read, newest.proof, newest.writer],
    );
  }
}
