import { concat, defer, of } from 'rxjs';
import type { Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Change, Query, Read } from '../../protocol/messages.ts';
import { EVERYTHING } from '../../protocol/scopes.ts';
import { bytesOf, weightOfAll } from '../../protocol/weights.ts';
import type { Asked } from '../link/child-link.ts';
import type { Time } from '../time.ts';
import { hasExpired, planCommit } from './commit-plan.ts';
import type { LoadedRead } from './reads.ts';
import type { PendingWrite, Session } from './session.ts';
import { commit, drain, type AskStore, type Job, type StoreEvent } from './store-calls.ts';
import type { Tables } from './tables.ts';

type Rows = Map<string, Row | undefined>;

const LARGE_VALUE_BYTES = 16 * 1024;

/**
 * Serves what is waiting in rounds: drain, load what is needed, answer the reads, commit the writes. The
 * function that it returns gives a round to subscribe to, if anything is waiting.
 */
export function rounds(tables: Tables, time: Time, ask: AskStore): () => Job | undefined {
  const { reads, queries, queue, sessions, upkeep, marks, room } = tables;
  let hasSeenLargeValue = false;
  const anyToWrite = (): boolean => queue.anyReady && room.takesWrites;

  // A store may block the process while it commits. Gathering first lets the last group's replies
  // leave, and lets all the writes that came meanwhile share this commit.
  const round$ = defer(() => (anyToWrite() ? ask({ op: 'gather' }, begin) : begin()));

  /**
   * Requests are chosen before the drain, so that each meets what the outbox held when it came. That
   * goes for a tagged `set` too, or the SQL change that it follows would delete it afterwards.
   */
  function begin(): Job {
    const [readGroup, queryGroup] = [reads.takeGroup(), queries.takeGroup()];
    const mostBytes = anyToWrite() && Math.min(room.beginGroup(), LIMITS.bytesPerCommit);
    const writes = mostBytes ? queue.takeGroup(mostBytes) : [];
    const asked = [...readGroup, ...queryGroup];
    // A read that had to wait for room has had its drain.
    const anyNew = readGroup.some(({ link, request }) => link.window.reservedFor(request) === 0);
    if (!anyNew && queryGroup.length === 0 && !writes.some(isTaggedSet))
      return load(readGroup, writes);
    return drain(tables, ask, (refusal) => {
      const load$ = defer(() => load(refusal === undefined ? readGroup : [], writes));
      return concat(
        ...(refusal === undefined ? queryGroup.map(list) : [unread(asked, refusal)]),
        load$,
      );
    });
  }

  function list(query: Asked<Query>): Job {
    const { key: prefix, from } = query.request;
    if (from === null) return of({ type: 'listed', query, listed: { rows: [], hasMore: false } });
    const range = { prefix, from, limit: LIMITS.itemsPerPage, bytes: LIMITS.bytesPerPage };
    return ask({ op: 'list', range }, ({ listed }) => [{ type: 'listed', query, listed }]);
  }

  function load(readGroup: LoadedRead[], writes: PendingWrite[]): Job {
    const clients = sessions.missing();
    // Only a read wants a value. For the rest, a row's version and size will do.
    const bytesByKey = new Map(
      [...upkeep.condemned, ...keysToLookAt(writes)].map((key) => [key, 0]),
    );
    for (const { request, wantedBytes } of readGroup) {
      bytesByKey.set(request.key, Math.max(wantedBytes, bytesByKey.get(request.key) ?? 0));
    }
    if (bytesByKey.size + clients.length === 0) return decide(writes, new Map(), []);

    const keys = [...bytesByKey.keys()];
    const wanted = { bytes: [...bytesByKey.values()], now: Math.floor(time.wallTime) };
    return ask({ op: 'load', keys, clients, wanted }, ({ loaded }) => {
      const rows: Rows = new Map(keys.map((key, index) => [key, loaded.rows[index]]));
      hasSeenLargeValue ||= loaded.rows.some((row) => storedBytes(row) > LARGE_VALUE_BYTES);
      // An expired key reads as absent only once its deletion has a place in the order of writes.
      const [live, expired]: [LoadedRead[], LoadedRead[]] = [[], []];
      for (const read of readGroup) {
        (hasExpired(rows.get(read.request.key), time.wallTime) ? expired : live).push(read);
      }
      const receipts = { type: 'receipts', clients, receipts: loaded.receipts } as const;
      const commit$ = defer(() => commitWhatFits(writes, rows, expired));
      return concat([receipts, ...found(live, rows)], commit$);
    });
  }

  /** The keys that a verdict depends on, and those of writes that together may drop a great deal. */
  function keysToLookAt(writes: readonly PendingWrite[]): string[] {
    const changes = writes.map(({ write }) => write.change).filter(({ scopes }) => !scopes);
    if (room.isTightFor(changes)) return changes.map(({ key }) => key);
    hasSeenLargeValue ||= changes.some((change) => bytesOf(change) > LARGE_VALUE_BYTES);
    const mayDropMuch =
      upkeep.takeover.boundsBytes &&
      (writes.length - 1) * LIMITS.valueBytes > LIMITS.bytesPerCommit;
    const isToBeSized = ({ value }: Change): boolean =>
      mayDropMuch && (value === null || hasSeenLargeValue);
    return changes
      .filter((it) => it.condition !== 'always' || isToBeSized(it))
      .map(({ key }) => key);
  }

  /** Writes and expiries each have a budget, so that neither starves the other. The rest wait. */
  function commitWhatFits(writes: PendingWrite[], loaded: Rows, expiredReads: LoadedRead[]): Job {
    const rows: Rows = new Map();
    const [forExpiries, forWrites] = [dropBudget(loaded, rows), dropBudget(loaded, rows)];
    const fits = ({ request }: LoadedRead): boolean => forExpiries(request.key);
    const afterwards = expiredReads.filter(fits);
    reads.waiting.unshift(...expiredReads.filter((read) => !fits(read)));
    upkeep.condemned = upkeep.condemned.filter((key) => !forExpiries(key));
    // A client's writes stay in order, and other clients' pass them.
    const [going, left, heldUp] = [[] as PendingWrite[], [] as PendingWrite[], new Set<Session>()];
    const isTight = room.isTightFor(writes.map(({ write }) => write.change));
    let isClearing = marks.anyClear;
    for (const pending of writes) {
      const { key, value, scopes } = pending.write.change;
      // Cleared values still count until they are swept, and must not get a write refused.
      const awaitsRoom = isTight && isClearing && value !== null;
      room.awaitsSweep ||= awaitsRoom;
      if (!heldUp.has(pending.session) && (awaitsRoom || !forWrites(key)))
        heldUp.add(pending.session);
      (heldUp.has(pending.session) ? left : going).push(pending);
      isClearing ||= scopes?.[0]?.startsWith(EVERYTHING) ?? false;
    }
    if (room.awaitsSweep) upkeep.sweepSoon();
    queue.putBack(left);
    return decide(going, rows, afterwards);
  }

  function decide(writes: PendingWrite[], rows: Rows, afterwards: LoadedRead[]): Job {
    return commit(tables, ask, planCommit(writes, tables.basis(rows)), (refusal) =>
      refusal === undefined ? found(afterwards, rows) : unread(afterwards, refusal),
    );
  }

  return () => {
    const anyAsked = reads.waiting.length + queries.waiting.length > 0;
    const anyToDrop = upkeep.condemned.length + marks.swept.size > 0;
    return anyAsked || anyToDrop || anyToWrite() || sessions.anyMissing ? round$ : undefined;
  };
}

function isTaggedSet({ write: { change } }: PendingWrite): boolean {
  return change.tags.length > 0 && !change.isLoaded;
}

function unread(all: readonly Asked<Read | Query>[], reason: string): StoreEvent[] {
  return all.map((asked) => ({ type: 'unread', asked, reason }));
}

function found(reads: readonly LoadedRead[], rows: Rows): StoreEvent[] {
  return reads.map((read) => ({ type: 'found', read, row: rows.get(read.request.key) }));
}

/**
 * Says whether one commit may still drop a key's row, and if so copies it into `allowed`. A store
 * works as hard to free a large value as to write it, so small deletions can hold it for seconds.
 */
function dropBudget(loaded: Rows, allowed: Rows): (key: string) => boolean {
  let bytes = 0;
  return (key) => {
    if (allowed.has(key) || !loaded.has(key)) return true;
    const size = storedBytes(loaded.get(key));
    const isSmall = size * LIMITS.writesPerCommit <= LIMITS.bytesPerCommit / 2;
    if (bytes >= LIMITS.bytesPerCommit / 2 && !isSmall) return false;
    allowed.set(key, loaded.get(key));
    bytes += size;
    return true;
  };
}

function storedBytes(row: Row | undefined): number {
  return (row?.withheldBytes ?? row?.value?.length ?? 0) + weightOfAll(row?.tags);
}
