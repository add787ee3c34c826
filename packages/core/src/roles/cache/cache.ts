import type { CacheLimits } from '../../config/config.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { NO_ROUND_TRIP } from '../../protocol/messages.ts';
import type { Attached, Down, EndReason, Read, Write } from '../../protocol/messages.ts';
import type { ChildLink } from '../link/child-link.ts';
import { Children, type Parent } from '../link/children.ts';
import type { Introduction, SearchSettings } from '../link/parent-search.ts';
import { Timeline } from '../link/timeline.ts';
import { Uplink, type Child } from '../link/uplink.ts';
import { Workload } from '../link/workload.ts';
import type { Step } from '../shutdown.ts';
import type { Turn } from '../turn.ts';
import type { NodeStatus, NodeView } from '../view.ts';
import { Entries } from './entries.ts';
import { Relay } from './relay.ts';
import { Replica } from './replica.ts';
import { HeapShelf } from './shelf/heap-shelf.ts';
import { PackedShelf } from './shelf/packed-shelf.ts';
import { NO_SLOT } from './shelf/shelf.ts';

export interface CacheSettings extends SearchSettings {
  readonly termMs: number;
  readonly level: 'l1' | 'l2';
  readonly limits: CacheLimits;
  readonly isEmbedded: boolean;
}

/** What a cache does as the child of its parent, and as the parent of its children. */
export class Cache implements Child, Parent, NodeView {
  readonly replica: Replica;
  readonly uplink: Uplink;
  readonly children: Children;
  readonly workload = new Workload();
  private readonly relay: Relay;
  private roundTrips = 0;

  constructor(
    private readonly turn: Turn,
    private readonly settings: CacheSettings,
  ) {
    const { level, limits, isEmbedded, incarnation } = settings;
    this.replica = new Replica(
      new Timeline(level === 'l1' ? LIMITS.changeLogEntries : 0),
      new Entries(limits, isEmbedded ? new HeapShelf() : new PackedShelf(incarnation)),
    );
    this.uplink = new Uplink(turn, { ...settings, goesHome: true }, this);
    this.children = new Children(turn, this.replica, this);
    this.relay = new Relay(this.uplink, this.workload);
  }

  // As a child

  introduce(): Introduction {
    const { epoch, position } = this.replica.timeline;
    return { isCache: true, epoch, position };
  }

  follow(message: Down): void {
    const { replica, children, relay, turn } = this;
    switch (message.type) {
      case 'value':
        replica.fill(message, turn.now);
        return relay.passDown(message);
      case 'written':
      case 'refused':
        return relay.passDown(message);
      case 'update':
        replica.apply(message, turn.now);
        return children.sendUpdate(message);
      case 'fence': {
        const { key, fence } = message;
        replica.raiseFence(message);
        return children.sendFence(message, () => this.uplink.send({ type: 'ack', key, fence }));
      }
      case 'lift':
        replica.liftFence(message.key, message.fence);
        return children.sendLift(message);
      case 'grant':
        replica.lease.extend(message.sentAt, message.leaseMs);
        return children.finishRoundTrip(message.roundTrip);
      case 'attached':
        return this.settleIn(message);
    }
  }

  /** The lease runs on, and so do hits. Caches below would miss updates, so they must reattach. */
  lost(reason: EndReason): void {
    this.children.leaseholders.cancelVotes();
    // Resending everything to an overloaded parent would only overload it again.
    if (reason === 'overloaded') this.children.endAll(reason);
    else this.children.endCaches('parent-lost');
  }

  mayRelease(): boolean {
    return this.children.leaseholders.size === 0;
  }

  private settleIn(attached: Attached): void {
    const { replica, children, uplink } = this;
    const isFirst = replica.timeline.epoch === '';
    const cache = isFirst ? undefined : attached.changed ? 'warm' : 'cold';
    this.turn.notice({ type: 'attach', peer: uplink.parent ?? '', cache });
    replica.catchUp(attached);
    this.relay.resend();
    children.resyncWatchers();
    children.finishRoundTrip(NO_ROUND_TRIP);
    if (children.anyWaiting) this.startRoundTrip();
  }

  // As a parent

  isReady(): boolean {
    return this.uplink.isAttached;
  }

  startRoundTrip(): number {
    this.uplink.renew(++this.roundTrips);
    return this.roundTrips;
  }

  read(link: ChildLink, read: Read): void {
    const { replica, relay } = this;
    const { entries, counts, timeline } = replica;
    const { id, key, critical, floor } = read;
    const { now } = this.turn;
    if (link.window.reservedFor(read) === 0) counts.reads++;
    if (critical || !replica.vouches(key, floor, now)) return relay.readThrough(link, read);
    const slot = entries.use(key, now);
    if (slot === NO_SLOT) return relay.fetch(link, read);
    const isSent = link.answer(read, {
      type: 'value',
      id,
      key,
      value: entries.value(slot),
      version: entries.version(slot),
      ttlMs: entries.ttlLeftMs(slot, now),
      position: timeline.position,
      source: this.settings.level,
    });
    if (isSent) counts.hits++;
  }

  write(link: ChildLink, write: Write): void {
    if (!this.relay.write(link, write)) this.children.end(link, 'overloaded');
  }

  // On its own

  /** Clients of a cache that can find no parent are better off at another. */
  shedClientsIfOrphaned(): void {
    const { uplink, turn } = this;
    if (uplink.isAttached) return;
    if (turn.now >= uplink.detachedAt + turn.timing.silenceMs) this.children.endAll('orphaned');
    this.relay.dropUnwanted();
  }

  stepsToStop(): Step[] {
    const { children, workload, uplink, replica } = this;
    const { closingMs, silenceMs } = this.turn.timing;
    return [
      {
        start: () => children.refuseNewWork(),
        isDone: () => workload.requests === 0 || children.size === 0 || !uplink.isAttached,
        patienceMs: closingMs,
      },
      {
        start: () => children.endAll('closing'),
        isDone: () => this.mayRelease(),
        patienceMs: silenceMs,
      },
      { start: () => replica.lease.drop() },
      { start: () => uplink.close() },
    ];
  }

  status(now: number): NodeStatus {
    const { timeline, lease, fences, entries, counts } = this.replica;
    return {
      parent: this.uplink.parent,
      refusal: this.uplink.refusal,
      epoch: timeline.epoch,
      position: timeline.position,
      leaseLeftMs: lease.leftMs(now),
      children: this.children.size,
      fences: fences.size,
      pending: this.workload.requests,
      ...counts,
      entries: entries.size,
      bytes: entries.bytes,
    };
  }
}
