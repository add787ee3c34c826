import type { Attached, Fence, Item, Update } from '../../protocol/messages.ts';
import type { Standing } from '../link/children.ts';
import { Fences } from '../link/fences.ts';
import { Lease } from '../link/lease.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Entries } from './entries.ts';
import { NO_SLOT } from './shelf/shelf.ts';

/** A subset of the database as it was at one position, and the rule for when it may be believed. */
export class Replica implements Standing {
  readonly lease = new Lease();
  readonly fences = new Fences();
  readonly counts = { reads: 0, hits: 0, writes: 0 };
  /** Keys that were held when a fence came, and so are stored again with the new value. */
  private readonly heldBeforeFence = new Set<string>();

  constructor(
    readonly timeline: Timeline,
    readonly entries: Entries,
  ) {}

  /** Rule 12, for a read that is not critical. */
  vouches(key: string, floor: number, now: number): boolean {
    return this.lease.isValid(now) && !this.fences.covers(key) && this.timeline.position >= floor;
  }

  /** Moves to the new parent's position, and takes over its fences and lease (rule 4). */
  catchUp({ epoch, position, changed, fences, sentAt, leaseMs }: Attached): void {
    if (changed) {
      for (const key of changed) this.entries.delete(key);
      this.timeline.jump(changed, position);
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
    if (!this.fences.covers(item.key)) this.entries.put(item, now);
  }

  apply(update: Update, now: number): void {
    const { key, value, version, fence } = update;
    this.counts.writes++;
    this.timeline.advance(key, version);
    if (fence !== 0 && this.liftFence(key, fence)) return this.entries.put(update, now);
    const slot = this.entries.find(key);
    if (slot === NO_SLOT) return;
    // Short-lived keys would otherwise pile up as absences that nobody asks about again.
    if (value === null && this.entries.hasTtl(slot)) this.entries.delete(key);
    else this.entries.put(update, now);
  }

  raiseFence(fence: Fence): void {
    this.fences.raise(fence);
    if (this.entries.find(fence.key) === NO_SLOT) return;
    this.entries.delete(fence.key);
    this.heldBeforeFence.add(fence.key);
  }

  /** Returns whether that was the last fence on a key that this cache held. */
  liftFence(key: string, fence: number): boolean {
    this.fences.lift(fence);
    return !this.fences.covers(key) && this.heldBeforeFence.delete(key);
  }
}
