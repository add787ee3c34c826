import type { OpenedStore } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Read, Write } from '../../protocol/messages.ts';
import type { ChildLink } from '../link/child-link.ts';
import { Children, type Parent } from '../link/children.ts';
import { Fences } from '../link/fences.ts';
import { Lease } from '../link/lease.ts';
import { Timeline } from '../link/timeline.ts';
import { Workload } from '../link/workload.ts';
import type { Step } from '../shutdown.ts';
import type { Turn } from '../turn.ts';
import type { NodeStatus, NodeView } from '../view.ts';
import { Chores } from './chores.ts';
import { Reads } from './reads.ts';
import { RecordClock } from './record-clock.ts';
import { Rounds } from './rounds.ts';
import { StoreDesk } from './store-desk.ts';
import { Writes } from './writes.ts';

export interface DatabaseSettings {
  readonly termMs: number;
  readonly epoch: string;
  readonly opened: OpenedStore;
  readonly boundsBytes: boolean;
  /** When the store was taken over, and the longest lease that could be running then. */
  readonly openedAt: number;
  readonly wallTimeAtOpening: number;
  readonly earlierLeaseMs: number;
}

/** The root of the tree: it puts all writes in one order, and is the source of every lease. */
export class Database implements Parent, NodeView {
  readonly timeline = new Timeline(LIMITS.changeLogEntries);
  readonly fences = new Fences();
  readonly lease = new Lease();
  readonly workload = new Workload();
  readonly children: Children;
  readonly desk: StoreDesk;
  readonly records: RecordClock;
  readonly reads: Reads;
  readonly writes: Writes;
  readonly chores: Chores;
  private readonly rounds: Rounds;
  private isChoresTurn = true;

  constructor(
    private readonly turn: Turn,
    settings: DatabaseSettings,
  ) {
    const { epoch, opened, openedAt, earlierLeaseMs } = settings;
    this.records = new RecordClock(openedAt, settings.wallTimeAtOpening);
    const safeAt = openedAt + earlierLeaseMs;
    this.timeline.restart(epoch, opened.position);
    this.children = new Children(turn, this, this);
    this.desk = new StoreDesk(turn);
    this.reads = new Reads(turn, this.timeline, this.workload);
    this.writes = new Writes(turn, this, safeAt);
    this.chores = new Chores(turn, this, opened, { leaseMs: earlierLeaseMs, until: safeAt });
    this.rounds = new Rounds(turn, this, settings.boundsBytes);
    turn.notice({ type: 'epoch', epoch, position: opened.position });
  }

  isReady(): boolean {
    return this.lease.isValid(this.turn.now);
  }

  startRoundTrip(): number {
    return this.chores.confirmSoon();
  }

  read(link: ChildLink, read: Read): void {
    this.reads.take(link, read);
  }

  write(link: ChildLink, write: Write): void {
    this.writes.take(link, write);
  }

  /** Chores and rounds take turns, so that on a slow store neither starves the other. */
  keepStoreBusy(): void {
    const { desk, chores, rounds } = this;
    if (!desk.isFree) return;
    if (this.isChoresTurn || !rounds.anyDue) chores.startIfDue();
    const hasStartedChore = !desk.isFree;
    this.isChoresTurn = !hasStartedChore;
    while (desk.isFree && rounds.anyDue) rounds.start();
  }

  /** A store that hangs may have a new owner, and heartbeats would keep children from it. */
  shedChildrenIfStoreIsSilent(): void {
    const { now, timing } = this.turn;
    if (!this.lease.isValid(now - timing.silenceMs)) this.children.endAll('orphaned');
  }

  stepsToStop(): Step[] {
    return [
      {
        start: () => this.children.refuseNewWork(),
        isDone: () => this.workload.requests === 0,
        patienceMs: this.turn.timing.closingMs,
      },
      { start: () => this.children.endAll('closing') },
    ];
  }

  status(now: number): NodeStatus {
    return {
      epoch: this.timeline.epoch,
      position: this.timeline.position,
      leaseLeftMs: this.lease.leftMs(now),
      children: this.children.size,
      fences: this.fences.size,
      pending: this.workload.requests,
      reads: this.reads.received,
      hits: 0,
      writes: this.writes.committed,
    };
  }
}
