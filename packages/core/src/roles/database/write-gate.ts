import { Fences } from '../link/fences.ts';
import type { PendingWrite, Session } from './session.ts';

/**
 * Keeps invalidations in order with the writes around them. A fence on a tag goes down after every
 * earlier write with a tag, and a later write with that tag commits after the invalidation:
 *
 *   C holds k without tags, and acknowledges the fence. k is rewritten with the tag, and that update
 *   is slow. The invalidation commits, and C still serves the first k.
 *
 * An invalidation may concern any key, so it also passes no earlier write of its own client's.
 */
export class WriteGate {
  private passed = 0;
  /** What has passed and is not yet finished, each with its place in the order of passing. */
  private readonly taggedWrites = new Map<PendingWrite, number>();
  private readonly criticalInvalidations = new Map<PendingWrite, number>();
  /** Those of `criticalInvalidations`, whether or not they have gone down yet. */
  private readonly fences = new Fences();
  private held: PendingWrite[] = [];
  /** The keys of each client's held writes; `all` once one of them is an invalidation. */
  private readonly heldKeys = new Map<Session, Set<string> | 'all'>();
  /** While a fence holds a write, no new fence passes. A run of them would starve it. */
  private isFenceHolding = false;

  /** Returns the write if it may go on, and otherwise holds it for `release`. */
  admit(pending: PendingWrite, takesFences = !this.isFenceHolding): PendingWrite | undefined {
    const { scopes, tags, critical } = pending.write.change;
    if (this.mustWait(pending, takesFences)) return void this.hold(pending);
    if (tags.length > 0) this.taggedWrites.set(pending, ++this.passed);
    if (!scopes || !critical) return pending;
    this.criticalInvalidations.set(pending, ++this.passed);
    this.fences.raise({ type: 'fence', key: '', scopes, fence: this.passed });
    return pending;
  }

  mayFence(pending: PendingWrite): boolean {
    const [oldestTagged = Infinity] = this.taggedWrites.values();
    return (this.criticalInvalidations.get(pending) ?? 0) < oldestTagged;
  }

  finish(pending: PendingWrite): void {
    const { scopes, tags } = pending.write.change;
    if (tags.length > 0) this.taggedWrites.delete(pending);
    if (!scopes) return;
    this.fences.lift(this.criticalInvalidations.get(pending) ?? 0);
    this.criticalInvalidations.delete(pending);
  }

  /**
   * The held writes that may go on, now that others have finished. All that waited for fences go
   * before any new one, and then all new ones go together, or each pair would cost a round of votes.
   */
  *release(): Generator<PendingWrite> {
    if (this.held.length > 0) yield* this.admitHeld(false);
    if (this.held.length > 0 && !this.isFenceHolding) yield* this.admitHeld(true);
  }

  private *admitHeld(takesFences: boolean): Generator<PendingWrite> {
    const { held } = this;
    [this.held, this.isFenceHolding] = [[], false];
    this.heldKeys.clear();
    for (const pending of held) if (this.admit(pending, takesFences)) yield pending;
  }

  private mustWait(pending: PendingWrite, takesFences: boolean): boolean {
    const { session, write } = pending;
    const { scopes, critical } = write.change;
    const ownHeld = this.heldKeys.size > 0 ? this.heldKeys.get(session) : undefined;
    if (scopes) return !!ownHeld || session.lanes.size > 0 || (critical && !takesFences);
    if (ownHeld === 'all' || ownHeld?.has(write.key)) return true;
    const isFenced = this.fences.anyOnScope && this.isFenced(pending);
    this.isFenceHolding ||= isFenced;
    return isFenced;
  }

  private isFenced({ session, write }: PendingWrite): boolean {
    const { key, value, tags, condition } = write.change;
    const isCovered = this.fences.coversScopeOf(key, tags);
    if (isCovered && value !== null) return true;
    const own = [...this.criticalInvalidations.keys()].filter((it) => it.session === session);
    // Its verdict may depend on whether its client's invalidation has deleted the key. And an
    // earlier write of another's could still put a value there for that invalidation to delete.
    return own.some((it) => condition === 'ifVersion' || isCovered || !this.mayFence(it));
  }

  private hold(pending: PendingWrite): void {
    const { session, write } = pending;
    const keys = this.heldKeys.get(session) ?? new Set();
    this.heldKeys.set(session, keys === 'all' || write.change.scopes ? 'all' : keys.add(write.key));
    this.held.push(pending);
  }
}
