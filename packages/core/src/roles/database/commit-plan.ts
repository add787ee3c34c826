import type { CommitGroup, Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Change, Write } from '../../protocol/messages.ts';
import { EVERYTHING, type Scope } from '../../protocol/scopes.ts';
import { weightOf } from '../../protocol/weights.ts';
import { sizeOf } from '../../store/durable.ts';
import { hasExpired, lastRowsOf } from '../../store/stored-rows.ts';
import type { Commit } from '../notice.ts';
import { MarkTable, type Marks } from './marks.ts';
import { isEvictable, keptBytesOf, type Room } from './room.ts';
import type { Decision, PendingWrite, Session, Verdict } from './session.ts';
import { takeInOrder } from './write-queue.ts';

/** The state of the store against which a group is decided. */
export interface Basis {
  readonly position: number;
  readonly horizon: number;
  readonly wallTime: number;
  /** The time from which receipts and deletions age. */
  readonly at: number;
  readonly marks: Marks;
  readonly room: Room;
  /** The rows that a verdict depends on, and those that may be due to go. The plan overwrites them. */
  readonly rows: Map<string, Row | undefined>;
}

export interface Staged {
  readonly commit: Commit;
  readonly expiresAt: number;
  readonly fence: number;
  /** Those of its scopes that cover no row, and so leave no mark in the store. */
  readonly unused?: ReadonlySet<Scope>;
}

/** One group of writes, decided but not yet durable. */
export interface CommitPlan {
  readonly staged: readonly Staged[];
  readonly decisions: readonly Decision[];
  /** A write that was left undecided can go only after a sweep. */
  readonly awaitsSweep: boolean;
  readonly group: CommitGroup;
}

const OWN_WRITE = { key: '', value: null, critical: false, ttlMs: 0 } as const;

/** Deletes whichever of the rows are due to go, then decides in turn each write that has room. */
export function planCommit(writes: readonly PendingWrite[], basis: Basis): CommitPlan {
  const draft = new Draft(basis);
  for (const row of basis.rows.values()) if (row) draft.dropIfDue(row);
  const verdicts: (Verdict | undefined)[] = [];
  const decided = takeInOrder(writes, (pending) => {
    const verdict = draft.isFull ? 'later' : draft.decide(pending);
    if (verdict !== 'later') verdicts.push(verdict);
    return verdict !== 'later';
  });
  return draft.plan(decided.map((pending, at) => [pending, verdicts[at]]));
}

/** The entries leave the outbox in the transaction that invalidates their tags. */
export function planDrain(
  scopes: Scope[],
  unused: ReadonlySet<Scope>,
  drained: string[],
  basis: Basis,
): CommitPlan {
  const draft = new Draft(basis, unused);
  draft.stage({ ...OWN_WRITE, version: basis.position + 1, scopes });
  const plan = draft.plan([]);
  return { ...plan, group: { ...plan.group, drained } };
}

/** The store as it would be after the writes staged so far. */
class Draft {
  private position: number;
  private keptBytes: number;
  /** Of each key's last write: its work for the store, and its share of a bounded one. */
  private readonly lastWrites = new Map<string, { weight: number; size: number }>();
  private writtenBytes = 0;
  private addedBytes = 0;
  /** Of the other writes. A store can skip those, but every cache is sent them. */
  private replacedBytes = 0;
  private isClearing = false;
  private awaitsSweep = false;
  private readonly staged: Staged[] = [];
  private readonly rows: Row[] = [];
  private readonly marks = new MarkTable();

  constructor(
    private readonly basis: Basis,
    private readonly unused?: Staged['unused'],
  ) {
    this.position = basis.position;
    this.keptBytes = basis.room.size.keptBytes;
  }

  get isFull(): boolean {
    const { overshootBytes } = this.basis.room;
    const mostBytes = Math.max(this.writtenBytes, this.replacedBytes);
    return mostBytes >= LIMITS.bytesPerCommit || this.addedBytes >= overshootBytes;
  }

  dropIfDue(row: Row): void {
    const { marks, room, wallTime } = this.basis;
    const deletion = { ...OWN_WRITE, key: row.key, version: this.position + 1 };
    const invalidated = marks.unswept.applyTo(row);
    // That deletion has its place in the order already, and the caches have heard of it.
    if (invalidated !== row) this.put(invalidated);
    else if (hasExpired(row, wallTime)) this.stage(deletion);
    else if (room.victims.get(row.key) === row.version)
      this.stage({ ...deletion, isEviction: true });
  }

  decide({ write, session, state, fence }: PendingWrite): Verdict | undefined | 'later' {
    const { client, number, change } = write;
    if (session.hasGivenUp(number)) return undefined;
    if (state === 'aborting') return { outcome: 'aborted', version: 0 };
    if (!this.holds(change)) return { outcome: 'conflict', version: 0 };
    const size = this.basis.room.maxBytes < Infinity ? sizeOf(change) : 0;
    if (!this.hasRoomFor(change, size)) {
      if (!this.mayFitAfterSweep(change, size)) return { outcome: 'full', version: 0 };
      this.awaitsSweep = true;
      return 'later';
    }
    const { key, value, critical, ttlMs, tags, scopes } = change;
    const version = this.position + 1;
    let commit: Commit = { version, key, value, critical, ttlMs, client, number };
    if (scopes) commit = { ...commit, scopes };
    else if (tags.length > 0) commit = { ...commit, tags };
    this.stage(commit, fence, isEvictable(change));
    this.count(write, size);
    return { outcome: 'committed', version };
  }

  stage(commit: Commit, fence = 0, isEvictable = false): void {
    const { key, value, version, ttlMs, tags, scopes } = commit;
    const expiresAt = ttlMs > 0 ? Math.ceil(this.basis.wallTime + ttlMs) : 0;
    const { unused } = this;
    this.position = version;
    this.staged.push({ commit, expiresAt, fence, unused });
    if (scopes) {
      this.isClearing ||= scopes.some((scope) => scope.startsWith(EVERYTHING));
      for (const scope of scopes) if (!unused?.has(scope)) this.marks.set(scope, version);
    } else if (isEvictable) this.put({ key, value, version, expiresAt, tags, isEvictable });
    else this.put({ key, value, version, expiresAt });
  }

  plan(decisions: CommitPlan['decisions']): CommitPlan {
    const { staged, position, awaitsSweep } = this;
    const isOverfull = this.writtenBytes + this.replacedBytes > LIMITS.bytesPerCommit;
    const rows = isOverfull ? withholdReplaced(this.rows) : this.rows;
    const { versions } = this.marks;
    const marks = Array.from(versions, ([scope, version]) => ({ scope, version }));
    const sweptMarks = this.basis.marks.takeSwept().filter((scope) => !versions.has(scope));
    const group = { rows, receipts: receiptsFor(decisions), position, at: this.basis.at };
    const hasMarks = marks.length + sweptMarks.length > 0;
    const whole = hasMarks ? { ...group, marks, sweptMarks } : group;
    return { staged, decisions, awaitsSweep, group: whole };
  }

  /** A store writes only each key's last row, so a backlog on a few keys takes few commits. */
  private count(write: Write, size: number): void {
    const weight = weightOf(write);
    this.writtenBytes += weight;
    this.addedBytes += size;
    if (write.change.scopes) return;
    const replaced = this.lastWrites.get(write.key);
    this.lastWrites.set(write.key, { weight, size });
    if (!replaced) return;
    this.writtenBytes -= replaced.weight;
    this.replacedBytes += replaced.weight;
    this.addedBytes -= replaced.size;
  }

  private put(row: Row): void {
    const { rows } = this.basis;
    this.rows.push(row);
    if (!rows.has(row.key)) return;
    this.keptBytes += keptBytesOf(row) - keptBytesOf(rows.get(row.key));
    rows.set(row.key, row);
  }

  private holds({ key, tags, condition, conditionVersion }: Change): boolean {
    if (condition === 'always') return true;
    const { rows, marks, horizon, position } = this.basis;
    const row = this.marks.applyTo(rows.get(key));
    if (condition === 'ifVersion') {
      return conditionVersion === (row && row.value !== null ? row.version : 0);
    }
    // Rule 20. With no row, a deletion at or below the horizon may have been forgotten.
    const keyChange = row ? row.version : horizon;
    const tagChange = Math.max(marks.lastOver(key, tags), this.marks.lastOver(key, tags));
    return Math.max(keyChange, tagChange) <= conditionVersion && conditionVersion <= position;
  }

  /** Cleared values still count until they are swept, and must not get a write refused. */
  private mayFitAfterSweep(change: Change, size: number): boolean {
    const { marks, room } = this.basis;
    const mayFit = !change.scopes && size <= room.maxBytes;
    return mayFit && (marks.anyClear || this.isClearing);
  }

  /** A value has room if it would fit with every evictable one gone, or replaces one as large. */
  private hasRoomFor(change: Change, size: number): boolean {
    const { rows, marks, room } = this.basis;
    if (change.scopes) return marks.fullness < 1 || change.scopes.every((it) => it === EVERYTHING);
    if (room.maxBytes === Infinity || change.value === null) return true;
    const replacedBytes = keptBytesOf(rows.get(change.key));
    return size <= replacedBytes || this.keptBytes - replacedBytes + size <= room.maxBytes;
  }
}

/** Keeps a group within its bytes, even for a store that writes every row. */
function withholdReplaced(rows: readonly Row[]): Row[] {
  const last = new Set(lastRowsOf(rows));
  return rows.map((row) =>
    last.has(row) || row.value === null
      ? row
      : { ...row, value: '', tags: undefined, withheldBytes: Buffer.byteLength(row.value) },
  );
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
