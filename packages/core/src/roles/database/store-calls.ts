import { concat, defer, EMPTY, of, type Observable, type ObservableInput } from 'rxjs';
import type { Listed, Outbox, Receipt, Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Query, Read } from '../../protocol/messages.ts';
import { ANY_TAG, isOneTag, scopeOfTag, type Scope } from '../../protocol/scopes.ts';
import { weightOfAll } from '../../protocol/weights.ts';
import { problemWithName } from '../../values/tags.ts';
import { notice, type Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { StoreCall, StoreResult } from '../role.ts';
import { planDrain, type CommitPlan } from './commit-plan.ts';
import type { LoadedRead } from './reads.ts';
import type { Tables } from './tables.ts';

export type StoreEvent =
  /** The store was still this role's, and its outbox drained, at some moment after `askedAt`. */
  | { readonly type: 'confirmed'; readonly askedAt: number; readonly roundTrip: number }
  | { readonly type: 'receipts'; readonly clients: string[]; readonly receipts: readonly Receipt[] }
  | { readonly type: 'found'; readonly read: LoadedRead; readonly row: Row | undefined }
  | { readonly type: 'listed'; readonly query: Asked<Query>; readonly listed: Listed }
  /** It could be answered only after a commit, which the store refused. */
  | { readonly type: 'unread'; readonly asked: Asked<Read | Query>; readonly reason: string }
  | { readonly type: 'committed'; readonly plan: CommitPlan }
  | { readonly type: 'refused'; readonly plan: CommitPlan; readonly reason: string };

/** Some store calls in a row, and what comes of them. */
export type Job = Observable<StoreEvent | Act>;

/** Makes a store call, and goes on with whatever `then` makes of its result. */
export type AskStore = <C extends StoreCall>(
  call: C,
  then: (result: StoreResult & { readonly op: C['op'] }) => ObservableInput<StoreEvent | Act>,
) => Job;

/** What follows a commit, given the store's reason if it refused. */
type Afterwards = (refusal?: string) => ObservableInput<StoreEvent | Act>;

/** A plan that changes nothing counts as committed without a call: it may still have verdicts. */
export function commit(tables: Tables, ask: AskStore, plan: CommitPlan, then: Afterwards): Job {
  const { upkeep, room, log } = tables;
  const { staged, group } = plan;
  const done$ = concat(of({ type: 'committed', plan } as const), defer(then));
  if (staged.length + group.rows.length + group.receipts.length === 0 && !group.marks) return done$;
  const commits = staged.map((write) => write.commit);
  const logged = commits.length > 0 ? log?.entryFor(commits) : undefined;
  return concat(
    [notice({ type: 'prepare', commits })],
    ask({ op: 'commit', group: logged ? { ...group, logged } : group }, ({ result, size }) => {
      if (!result.committed) {
        const { reason } = result;
        // While the store cannot write, the same rows would come back to be deleted without end.
        upkeep.putOffSweep();
        room.stopPacing();
        return concat(
          [{ type: 'refused', plan, reason } as const],
          defer(() => then(reason)),
        );
      }
      if (logged) log?.add(logged);
      room.size = size ?? room.size;
      if (room.needsEviction || (group.marks?.length && room.isHalfKept)) upkeep.sweepSoon();
      return done$;
    }),
  );
}

/** Without this, the caches of an epoch in which nothing is written would lose all at its end. */
export function logEpoch({ log, timeline, upkeep }: Tables, ask: AskStore): Job {
  if (!log) return EMPTY;
  const { position } = timeline;
  const group = {
    rows: [],
    receipts: [],
    position,
    at: upkeep.recordTime,
    logged: log.entryFor([]),
  };
  return ask({ op: 'commit', group }, ({ result }) => {
    if (result.committed) log.add(group.logged);
    return EMPTY;
  });
}

/** Makes one invalidation of all that outside transactions have committed so far (rule 27). */
export function drain(tables: Tables, ask: AskStore, then: Afterwards): Job {
  const { upkeep, marks } = tables;
  if (!upkeep.takeover.hasOutbox) return defer(then);
  const noteDrained = upkeep.beginDrain();
  return ask({ op: 'readOutbox' }, ({ outbox }) => {
    const ids = outbox.entries.map(({ id }) => id);
    if (ids.length === 0) return (noteDrained(false), then());
    // Coming back sooner keeps a busy outbox from becoming a backlog.
    const isBusy = outbox.isBacklog || ids.length > LIMITS.entriesPerDrain / 2;
    const scopes = (marks.fullness >= 1 ? undefined : scopesIn(outbox)) ?? [ANY_TAG];
    return findUnused(scopes, tables, ask, (unused) => {
      const plan = planDrain(scopes, unused, ids, tables.basis(new Map()));
      return commit(tables, ask, plan, (refusal) => {
        if (refusal === undefined) noteDrained(true);
        if (isBusy && refusal === undefined) upkeep.confirmSoon();
        return then(refusal);
      });
    });
  });
}

/**
 * Most rows that change are not cached. One search for many such tags costs far less than storing
 * their marks, sweeping them and deleting them again. The first scope is never among them, because
 * the store must learn the version of the last invalidation.
 */
function findUnused(
  scopes: readonly Scope[],
  { timeline }: Tables,
  ask: AskStore,
  then: (unused: ReadonlySet<Scope>) => Job,
): Job {
  const unused = new Set(scopes.slice(1, 2 * LIMITS.marksPerSweep).filter(isOneTag));
  if (unused.size < LIMITS.marksPerSweep / 64) return then(new Set());
  const marks = Array.from(unused, (scope) => ({ scope, version: timeline.position + 1 }));
  const limit = LIMITS.expiredPerSweep;
  return ask({ op: 'tagged', marks, limit }, ({ tagged }) => {
    for (const { tag } of tagged) unused.delete(tag);
    return then(tagged.length < limit ? unused : new Set());
  });
}

/** `undefined` if they cannot all be named. */
function scopesIn({ entries, isBacklog }: Outbox): Scope[] | undefined {
  const tags = [...new Set(entries.flatMap((entry) => entry.tags))];
  const isUnfit = tags.some((tag) => problemWithName(tag, LIMITS.tagBytes));
  if (isBacklog || isUnfit || weightOfAll(tags) > LIMITS.bytesPerCommit) return undefined;
  return tags.map(scopeOfTag);
}
