import type { CommitGroup, Row } from '../../ports/store.ts';
import type { Change } from '../../protocol/messages.ts';
import type { Commit } from '../notice.ts';
import type { PendingWrite, Session, Verdict } from './session.ts';

/** The state of the store against which a group is decided. */
export interface Basis {
  readonly position: number;
  readonly horizon: number;
  readonly wallTime: number;
  /** The time from which receipts and deletions age. */
  readonly at: number;
  /** Every key that a condition names, and those to delete if they have expired.
   * The plan overwrites these with what it stages. */
  readonly rows: Map<string, Row | undefined>;
}

export interface Staged {
  readonly row: Row;
  readonly commit: Commit;
  readonly fence: number;
}

/** One group of writes, decided but not yet durable. */
export interface CommitPlan {
  readonly staged: readonly Staged[];
  /** No verdict means that the client has given the write up. */
  readonly decisions: readonly (readonly [PendingWrite, Verdict | undefined])[];
  readonly group: CommitGroup;
}

export function hasExpired(row: Row | undefined, wallTime: number): boolean {
  return row !== undefined && row.expiresAt !== 0 && row.expiresAt <= wallTime;
}

/** Deletes whichever loaded rows have expired (rule 19), then decides each write in turn. */
export function planCommit(writes: readonly PendingWrite[], basis: Basis): CommitPlan {
  const { rows, wallTime } = basis;
  const staged: Staged[] = [];
  let { position } = basis;

  const stage = (commit: Commit, fence: number): void => {
    const { key, value, version, ttlMs } = commit;
    const expiresAt = ttlMs > 0 ? Math.ceil(wallTime + ttlMs) : 0;
    const row = { key, value, version, expiresAt };
    if (rows.has(key)) rows.set(key, row);
    staged.push({ row, commit, fence });
  };

  const decide = ({ write, session, state, fence }: PendingWrite): Verdict | undefined => {
    const { client, number, change } = write;
    if (session.hasGivenUp(number)) return undefined;
    if (state === 'aborting') return { outcome: 'aborted', version: 0 };
    if (!holds(change, basis)) return { outcome: 'conflict', version: 0 };
    const { key, value, critical, ttlMs } = change;
    stage({ version: ++position, key, value, critical, ttlMs, client, number }, fence);
    return { outcome: 'committed', version: position };
  };

  for (const [key, row] of rows) {
    if (!hasExpired(row, wallTime)) continue;
    stage({ version: ++position, key, value: null, critical: false, ttlMs: 0 }, 0);
  }
  const decisions = writes.map((pending) => [pending, decide(pending)] as const);
  const group = {
    rows: staged.map(({ row }) => row),
    receipts: receiptsFor(decisions),
    position,
    at: basis.at,
  };
  return { staged, decisions, group };
}

function holds({ key, condition, conditionVersion }: Change, basis: Basis): boolean {
  if (condition === 'always') return true;
  const row = basis.rows.get(key);
  if (condition === 'ifVersion') {
    return conditionVersion === (row && row.value !== null ? row.version : 0);
  }
  // Rule 20. With no row, a deletion at or below the horizon may have been forgotten.
  const lastChange = row ? row.version : basis.horizon;
  return lastChange <= conditionVersion && conditionVersion <= basis.position;
}

function receiptsFor(decisions: CommitPlan['decisions']): CommitGroup['receipts'] {
  const bySession = new Map<Session, [number, Verdict][]>();
  for (const [{ session, write }, verdict] of decisions) {
    if (!verdict) continue;
    const verdicts = bySession.get(session);
    if (verdicts) verdicts.push([write.number, verdict]);
    else bySession.set(session, [[write.number, verdict]]);
  }
  return [...bySession].map(([session, verdicts]) => session.receiptFor(verdicts));
}
