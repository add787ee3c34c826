import { concat, defer, of } from 'rxjs';
import { LIMITS } from '../../protocol/limits.ts';
import type { Query, Read } from '../../protocol/messages.ts';
import { hasExpired } from '../../store/stored-rows.ts';
import type { Asked } from '../link/child-link.ts';
import type { Time } from '../time.ts';
import { CommitBudget, type Fitting, type Rows } from './commit-budget.ts';
import { planCommit } from './commit-plan.ts';
import type { LoadedRead } from './reads.ts';
import type { PendingWrite } from './session.ts';
import { commit, drain, type AskStore, type Job, type StoreEvent } from './store-calls.ts';
import type { Tables } from './tables.ts';

/** A round looks at more writes than its commit can hold, since one that is refused takes no room. */
const LOOK_AHEAD = 4;

/**
 * Serves what is waiting in rounds: drain, load what is needed, answer the reads, commit the
 * writes. The function that it returns gives a round to subscribe to, if anything is waiting. A
 * round that is given `onceDrained` drains whatever it serves, and emits that if the drain
 * succeeds.
 */
export function rounds(
  tables: Tables,
  time: Time,
  ask: AskStore,
): (onceDrained?: StoreEvent) => Job | undefined {
  const { reads, queries, queue, sessions, upkeep, marks, room } = tables;
  const budget = new CommitBudget(tables);
  const anyToWrite = (): boolean => queue.anyReady && room.takesWrites;

  // A store may block the process while it commits. Gathering first lets the last group's replies
  // leave, and lets all the writes that came meanwhile share this commit.
  function round(onceDrained: StoreEvent | undefined): Job {
    const start = (): Job => begin(onceDrained ? [onceDrained] : []);
    return defer(() => (anyToWrite() ? ask({ op: 'gather' }, start) : start()));
  }

  /**
   * Requests are chosen before the drain, so that each meets what the outbox held when it came. That
   * goes for a tagged `set` too, or the SQL change that it follows would delete it afterwards.
   */
  function begin(onceDrained: readonly StoreEvent[]): Job {
    const [readGroup, queryGroup] = [reads.takeGroup(), queries.takeGroup()];
    const writes = anyToWrite() ? takeWrites() : [];
    const asked = [...readGroup, ...queryGroup];
    // A read that had to wait for room has had its drain.
    const anyNew = readGroup.some(({ link, request }) => link.window.reservedFor(request) === 0);
    if (!anyNew && queryGroup.length + onceDrained.length === 0 && !writes.some(awaitsDrain))
      return load(readGroup, writes);
    return drain(tables, ask, (refusal) => {
      const load$ = defer(() => load(refusal === undefined ? readGroup : [], writes));
      return concat(
        ...(refusal === undefined
          ? [onceDrained, ...queryGroup.map(list)]
          : [unread(asked, refusal)]),
        load$,
      );
    });
  }

  function takeWrites(): PendingWrite[] {
    room.beginGroup();
    return queue.takeGroup(LOOK_AHEAD * Math.min(room.overshootBytes, LIMITS.bytesPerCommit));
  }

  function awaitsDrain({ write: { change }, cameAt }: PendingWrite): boolean {
    return change.tags.length > 0 && !change.isLoaded && cameAt >= upkeep.drainedUntil;
  }

  function list(query: Asked<Query>): Job {
    const { key: prefix, from } = query.request;
    if (from === null) return of({ type: 'listed', query, listed: { rows: [], hasMore: false } });
    const range = { prefix, from, limit: LIMITS.itemsPerPage, bytes: LIMITS.bytesPerPage };
    return ask({ op: 'list', range }, ({ listed }) => [{ type: 'listed', query, listed }]);
  }

  function load(readGroup: LoadedRead[], writes: PendingWrite[]): Job {
    const clients = sessions.missing();
    const { keys: keysToLookAt, fit } = budget.forGroup(writes);
    // Only a read wants a value. For the rest, a row's version and size will do.
    const bytesByKey = new Map(keysToLookAt.map((key) => [key, 0]));
    for (const { request, wantedBytes } of readGroup) {
      bytesByKey.set(request.key, Math.max(wantedBytes, bytesByKey.get(request.key) ?? 0));
    }
    if (bytesByKey.size + clients.length === 0)
      return decide(writes, { writes, rows: new Map(), expiredReads: [] });

    const keys = [...bytesByKey.keys()];
    const wanted = { bytes: [...bytesByKey.values()], now: Math.floor(time.wallTime) };
    return ask({ op: 'load', keys, clients, wanted }, ({ loaded }) => {
      const rows: Rows = new Map(keys.map((key, index) => [key, loaded.rows[index]]));
      // An expired key reads as absent only once its deletion has a place in the order of writes.
      const [live, expired]: [LoadedRead[], LoadedRead[]] = [[], []];
      for (const read of readGroup) {
        (hasExpired(rows.get(read.request.key), time.wallTime) ? expired : live).push(read);
      }
      const receipts = { type: 'receipts', clients, receipts: loaded.receipts } as const;
      const commit$ = defer(() => decide(writes, fit(rows, expired)));
      return concat([receipts, ...found(live, rows)], commit$);
    });
  }

  function decide(group: readonly PendingWrite[], { writes, rows, expiredReads }: Fitting): Job {
    const plan = planCommit(writes, tables.basis(rows));
    queue.putBack(group, plan.decisions);
    room.awaitsSweep ||= plan.awaitsSweep;
    if (plan.awaitsSweep) upkeep.sweepSoon();
    return commit(tables, ask, plan, (refusal) =>
      refusal === undefined ? found(expiredReads, rows) : unread(expiredReads, refusal),
    );
  }

  return (onceDrained) => {
    const anyAsked = reads.waiting.length > 0 || queries.anyWaiting;
    const anyToDrop = upkeep.condemned.length + marks.swept.size > 0;
    return anyAsked || anyToDrop || anyToWrite() || sessions.anyMissing
      ? round(onceDrained)
      : undefined;
  };
}

function unread(all: readonly Asked<Read | Query>[], reason: string): StoreEvent[] {
  return all.map((asked) => ({ type: 'unread', asked, reason }));
}

function found(reads: readonly LoadedRead[], rows: Rows): StoreEvent[] {
  return reads.map((read) => ({ type: 'found', read, row: rows.get(read.request.key) }));
}
