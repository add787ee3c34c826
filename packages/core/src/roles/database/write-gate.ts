import { Fences } from '../link/fences.ts';
import type { PendingWrite, Session } from './session.ts';

/**
 * Keeps invalidations in order with the writes around them (rule 25). A fence on a tag goes down
 * after every earlier write with a tag, and a later write with that tag commits after the
 * invalidation. Otherwise:
 *
 *   C holds k without tags, and acknowledges the fence. k is rewritten with the tag, and that update
 *   is slow. The invalidation commits, and C still serves the first k.
 *
 * An invalidation may come to concern any key, so it also keeps its place among its own client's
 * writes, in both directions.
 */
export class WriteGate {
  private passed = 0;
  /** What has passed and is not yet finished, each with its place in the order of passing. */
  private readonly taggedWrites = new Map<PendingWrite, number>();
  private readonly criticalInvalidations = new Map<PendingWrite, number>();
  /** The fences that those have raised or are going to, with their places as ids. */
  private readonly intended = new Fences();
  private held = new Set<PendingWrite>();
  /** The keys of each client's held writes; `all` once one of them is an invalidation. */
  private readonly heldKeys = new Map<Session, Set<string> | 'all'>();
  private isFenceHolding = false;
  /** The invalidation that passed while no other was under way, until it is finished. */
  private first: PendingWrite | undefined;
  /** Something has finished that a held write may have been waiting for. */
  private mayRelease = false;

  /** Returns the write if it may go on, and otherwise holds it for `release`. */
  admit(pending: PendingWrite, takesFences = this.takesFences): PendingWrite | undefined {
    const { scopes, tags, critical } = pending.write.change;
    if (this.mustWait(pending, takesFences)) return void this.hold(pending);
    if (tags.length > 0) this.taggedWrites.set(pending, ++this.passed);
    if (!scopes || !critical) return pending;
    if (this.criticalInvalidations.size === 0) this.first = pending;
    this.criticalInvalidations.set(pending, ++this.passed);
    this.intended.raise({ type: 'fence', key: '', scopes, fence: this.passed });
    pending.session.invalidating++;
    return pending;
  }

  mayFence(pending: PendingWrite): boolean {
    const place = this.criticalInvalidations.get(pending);
    return place === undefined || !this.anyTaggedBefore(place);
  }

  finish(pending: PendingWrite): void {
    const { tags, critical } = pending.write.change;
    if (tags.length > 0) this.taggedWrites.delete(pending);
    if (!critical) return;
    const place = this.criticalInvalidations.get(pending);
    this.mayRelease ||= place !== undefined || this.heldKeys.has(pending.session);
    if (place === undefined) return;
    if (this.first === pending) this.first = undefined;
    this.criticalInvalidations.delete(pending);
    this.intended.lift(place);
    pending.session.invalidating--;
  }

  /**
   * Puts the held writes through the gate again, and gives those that pass. All that waited for fences
   * go before any new one, and then all new ones together, or each pair would cost a round of votes.
   */
  *release(): Generator<PendingWrite> {
    if (!this.mayRelease) return;
    this.mayRelease = false;
    yield* this.admitHeld(false);
    if (this.takesFences) yield* this.admitHeld(true);
  }

  /**
   * Lets go of the held writes that will not wait any longer, or whose clients do not. Votes spent on
   * those would keep the writes behind them waiting until they were given up too.
   */
  takeOverdue(now: number): PendingWrite[] {
    const isOverdue = ({ abortAt, session, write }: PendingWrite): boolean =>
      now >= abortAt || session.hasGivenUp(write.number);
    return [...this.held].filter((pending) => isOverdue(pending) && this.held.delete(pending));
  }

  /**
   * While a fence holds a write, a run of new ones would starve it. But until the first has gone down,
   * others may join it. Otherwise two clients would fall into taking turns, at half the pace.
   */
  private get takesFences(): boolean {
    return !this.isFenceHolding || this.first?.fence === 0;
  }

  private *admitHeld(takesFences: boolean): Generator<PendingWrite> {
    const { held } = this;
    [this.held, this.isFenceHolding] = [new Set(), false];
    this.heldKeys.clear();
    for (const pending of held) if (this.admit(pending, takesFences)) yield pending;
  }

  private anyTaggedBefore(place: number): boolean {
    const [oldest = Infinity] = this.taggedWrites.values();
    return oldest < place;
  }

  private mustWait({ session, write }: PendingWrite, takesFences: boolean): boolean {
    const { key, value, tags, scopes, critical } = write.change;
    const ownHeld = this.heldKeys.size > 0 ? this.heldKeys.get(session) : undefined;
    if (scopes) {
      // Critical ones keep their order by themselves, as their votes end in the order of their fences.
      const isBehindFence = critical ? !takesFences : session.invalidating > 0;
      return !!ownHeld || session.lanes.size > 0 || isBehindFence;
    }
    if (ownHeld === 'all' || ownHeld?.has(key)) return true;
    const isCovered = value !== null && this.intended.coversScopeOf(key, tags);
    const isFenced = isCovered || session.invalidating > 0;
    this.isFenceHolding ||= isFenced;
    return isFenced;
  }

  private hold(pending: PendingWrite): void {
    const { session, write } = pending;
    const keys = this.heldKeys.get(session) ?? new Set();
    this.heldKeys.set(session, keys === 'all' || write.change.scopes ? 'all' : keys.add(write.key));
    this.held.add(pending);
  }
}
