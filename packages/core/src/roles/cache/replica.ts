import type { CacheLimits } from '../../config/config.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Attached, Fence, Invalidation, Item, Update } from '../../protocol/messages.ts';
import { DRIFT_MARGIN } from '../../protocol/timing.ts';
import type { ParentState } from '../link/children.ts';
import { Fences } from '../link/fences.ts';
import { Lease } from '../link/lease.ts';
import { Timeline } from '../link/timeline.ts';
import type { Decode, HitPort } from '../view.ts';
import { Entries } from './entries.ts';
import { HeapShelf } from './shelf/heap-shelf.ts';
import { PackedShelf } from './shelf/packed-shelf.ts';
import { NO_SLOT } from './shelf/shelf.ts';

export interface ReplicaSettings {
  readonly level: 'l1' | 'l2';
  readonly limits: CacheLimits;
  readonly isEmbedded: boolean;
  readonly incarnation: string;
}

/**
 * A subset of the database as it was at one position. Every copy equals the database's row at
 * `timeline.position`, and no fenced key or scope has a copy.
 */
export class Replica implements ParentState, HitPort {
  readonly timeline: Timeline;
  readonly entries: Entries;
  readonly lease = new Lease();
  readonly fences = new Fences();
  readonly counts = { hits: 0, writes: 0 };
  /** Hits that came through the port, which `counts` leaves out. */
  directHits = 0;
  /** Keys that were held when a fence came, and so are stored again with the new value. */
  private readonly heldBeforeFence = new Set<string>();

  constructor({ level, limits, isEmbedded, incarnation }: ReplicaSettings) {
    const shelf = isEmbedded ? new HeapShelf() : new PackedShelf(incarnation);
    this.timeline = new Timeline(level === 'l1' ? LIMITS.changeLogEntries : 0);
    this.entries = new Entries(limits, shelf);
  }

  get position(): number {
    return this.timeline.position;
  }

  /**
   * Whether a plain read may be answered as of this position (rule 12). The lease bounds how stale
   * that is, a fence means that a critical write may have committed, and the floor is what the
   * reader has seen already.
   */
  vouches(key: string, floor: number, now: number): boolean {
    return this.lease.isValid(now) && !this.fences.covers(key) && this.timeline.position >= floor;
  }

  /**
   * A key without a value has no tags to tell whether a fence on a scope concerns it. So under any
   * such fence a miss is not vouched for:
   *
   *   A misses, and its loader reads the old row. The row changes, and its tag is invalidated.
   *   B, whose cache has only the fence, misses at A's position and takes A's load.
   */
  get vouchesForMisses(): boolean {
    return !this.fences.anyOnScope;
  }

  hit<R>(
    key: string,
    floor: number,
    now: number,
    orAbsence: boolean,
    decode: Decode<R>,
  ): R | undefined {
    const { entries } = this;
    const slot = this.vouches(key, floor, now) ? entries.use(key, now) : NO_SLOT;
    const result = (entries.memo(slot) as R | undefined) ?? this.decoded(slot, orAbsence, decode);
    if (result !== undefined) this.directHits++;
    return result;
  }

  copy(key: string, floor: number, now: number, graceMs: number): Item | undefined {
    const { entries } = this;
    const isVouched = this.vouches(key, floor, now - graceMs * (1 - DRIFT_MARGIN));
    const slot = isVouched ? entries.use(key, now) : NO_SLOT;
    if (slot === NO_SLOT || (entries.value(slot) === null && !this.vouchesForMisses)) return;
    return entries.item(slot, entries.ttlLeftMs(slot, now));
  }

  /** Moves to the new parent's position, and takes over its fences and lease (rule 4). */
  catchUp({ epoch, position, changed, invalidated, fences, sentAt, leaseMs }: Attached): void {
    if (changed) {
      for (const key of changed) this.entries.delete(key);
      this.entries.invalidate(invalidated);
      this.timeline.enter(epoch);
      this.timeline.jump(changed, invalidated, position);
    } else {
      this.entries.clear();
      this.timeline.restart(epoch, position);
    }
    this.fences.clear();
    this.heldBeforeFence.clear();
    for (const fence of fences) this.raiseFence(fence);
    this.lease.drop();
    this.lease.extend(sentAt, leaseMs);
  }

  /** A reply travels in order with the updates, so it is true at this very position (rule 2). */
  fill(item: Item, now: number): void {
    if (!this.fences.covers(item.key)) this.store(item, now);
  }

  apply(update: Update, now: number): void {
    const { key, value, version, fence } = update;
    this.counts.writes++;
    this.timeline.advance(key, version);
    if (fence !== 0 && this.liftFence(key, fence)) return this.store(update, now);
    const slot = this.entries.find(key);
    if (slot === NO_SLOT) return;
    // Short-lived keys would otherwise pile up as absences that nobody asks about again.
    if (value === null && this.entries.hasTtl(slot)) this.entries.delete(key);
    else this.store(update, now);
  }

  invalidate({ scopes, version, fence }: Invalidation): void {
    this.counts.writes++;
    this.timeline.jump([], scopes, version);
    this.entries.invalidate(scopes);
    this.fences.lift(fence);
  }

  raiseFence(fence: Fence): void {
    this.fences.raise(fence);
    if (fence.scopes) return this.entries.invalidate(fence.scopes);
    if (this.entries.find(fence.key) === NO_SLOT) return;
    this.entries.delete(fence.key);
    this.heldBeforeFence.add(fence.key);
  }

  /** Returns whether that was the last fence on a key that this cache held. */
  liftFence(key: string, fence: number): boolean {
    this.fences.lift(fence);
    return !this.fences.covers(key) && this.heldBeforeFence.delete(key);
  }

  /** Apart from `hit`, so that V8 finds that small enough to inline. */
  private decoded<R>(slot: number, orAbsence: boolean, decode: Decode<R>): R | undefined {
    if (slot === NO_SLOT) return undefined;
    const text = this.entries.value(slot);
    if (text === null && !(orAbsence && this.vouchesForMisses)) return undefined;
    const { result, keptBytes } = decode(text);
    if (keptBytes !== undefined) this.entries.setMemo(slot, result, keptBytes);
    return result;
  }

  private store(item: Item, now: number): void {
    if (this.fences.coversScopeOf(item.key, item.tags)) this.entries.delete(item.key);
    else this.entries.put(item, now);
  }
}
