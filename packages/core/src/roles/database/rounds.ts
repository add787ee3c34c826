import { concat, defer, of, type Observable, type ObservableInput } from 'rxjs';
import type { Receipt, Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Change } from '../../protocol/messages.ts';
import { notice, type Act } from '../act.ts';
import type { StoreCall, StoreResult } from '../role.ts';
import type { Time } from '../time.ts';
import { hasExpired, planCommit, type CommitPlan } from './commit-plan.ts';
import type { LoadedRead } from './reads.ts';
import type { PendingWrite, Session } from './session.ts';
import type { Tables } from './tables.ts';

/** Makes a store call, and goes on with whatever `then` makes of its result. */
export type AskStore = <C extends StoreCall, T>(
  call: C,
  then: (result: StoreResult & { readonly op: C['op'] }) => ObservableInput<T>,
) => Observable<T | Act>;

export type RoundEvent =
  | { readonly type: 'receipts'; readonly clients: string[]; readonly receipts: readonly Receipt[] }
  | { readonly type: 'found'; readonly read: LoadedRead; readonly row: Row | undefined }
  | { readonly type: 'committed'; readonly plan: CommitPlan }
  /** `unread` are the reads of expired keys, which needed this commit to delete them. */
  | {
      readonly type: 'refused';
      readonly plan: CommitPlan;
      readonly reason: string;
      readonly unread: LoadedRead[];
    };

type Rows = Map<string, Row | undefined>;
type Round = Observable<RoundEvent | Act>;

const LARGE_VALUE_BYTES = 16 * 1024;

/**
 * Serves what is waiting in rounds: load what is needed, answer the reads, commit the writes. The
 * function that it returns gives a round to subscribe to, if anything is waiting.
 */
export function rounds(tables: Tables, time: Time, ask: AskStore): () => Round | undefined {
  const { reads, queue, sessions, upkeep, timeline } = tables;
  let hasSeenLargeValue = false;

  // A store may block the process while it commits. Gathering first lets the last group's replies
  // leave, and lets all the writes that came meanwhile share this commit.
  const round$ = defer(() => (queue.anyReady ? ask({ op: 'gather' }, load) : load()));

  function load(): Round {
    const [readGroup, writes, clients] = [reads.takeGroup(), queue.takeGroup(), sessions.missing()];
    // Only a read wants a value. For the rest, a row's version and size will do.
    const bytesByKey = new Map([...upkeep.expired, ...keysToLookAt(writes)].map((key) => [key, 0]));
    for (const { request, wantedBytes } of readGroup) {
      bytesByKey.set(request.key, Math.max(wantedBytes, bytesByKey.get(request.key) ?? 0));
    }
    if (bytesByKey.size + clients.length === 0) return commit(writes, new Map(), []);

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

  /** The keys that a condition names, and those of writes that together may drop a great deal. */
  function keysToLookAt(writes: readonly PendingWrite[]): string[] {
    const changes = writes.map(({ write }) => write.change);
    hasSeenLargeValue ||= changes.some(({ value }) => (value?.length ?? 0) > LARGE_VALUE_BYTES);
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
  function commitWhatFits(writes: PendingWrite[], loaded: Rows, expiredReads: LoadedRead[]): Round {
    const rows: Rows = new Map();
    const [forExpiries, forWrites] = [dropBudget(loaded, rows), dropBudget(loaded, rows)];
    const fits = ({ request }: LoadedRead): boolean => forExpiries(request.key);
    const afterwards = expiredReads.filter(fits);
    reads.waiting.unshift(...expiredReads.filter((read) => !fits(read)));
    upkeep.expired = upkeep.expired.filter((key) => !forExpiries(key));
    // A client's writes stay in order, and other clients' pass them.
    const [going, left, heldUp] = [[] as PendingWrite[], [] as PendingWrite[], new Set<Session>()];
    for (const pending of writes) {
      if (!heldUp.has(pending.session) && !forWrites(pending.write.key))
        heldUp.add(pending.session);
      (heldUp.has(pending.session) ? left : going).push(pending);
    }
    queue.putBack(left);
    return commit(going, rows, afterwards);
  }

  function commit(writes: PendingWrite[], rows: Rows, afterwards: LoadedRead[]): Round {
    const { horizon, recordTime: at } = upkeep;
    const { position } = timeline;
    const plan = planCommit(writes, { position, horizon, wallTime: time.wallTime, at, rows });
    const committed = { type: 'committed', plan } as const;
    if (plan.staged.length === 0 && plan.group.receipts.length === 0) return of(committed);
    return concat(
      [notice({ type: 'prepare', commits: plan.staged.map(({ commit }) => commit) })],
      ask({ op: 'commit', group: plan.group }, ({ result }): RoundEvent[] => {
        if (result.committed) return [committed, ...found(afterwards, rows)];
        // While the store cannot write, the same expired keys would come back without end.
        upkeep.putOffSweep();
        return [{ type: 'refused', plan, reason: result.reason, unread: afterwards }];
      }),
    );
  }

  return () => {
    const anyWaiting = reads.waiting.length > 0 || queue.anyReady || sessions.anyMissing;
    return anyWaiting || upkeep.expired.length > 0 ? round$ : undefined;
  };
}

function found(reads: readonly LoadedRead[], rows: Rows): RoundEvent[] {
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
  return row?.withheldBytes ?? row?.value?.length ?? 0;
}
