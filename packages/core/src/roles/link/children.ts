import { LIMITS } from '../../protocol/limits.ts';
import { NO_ROUND_TRIP, PROTOCOL_VERSION, UNSEQUENCED } from '../../protocol/messages.ts';
import type {
  Attach,
  BatchOf,
  EndReason,
  Fence,
  Lift,
  Renew,
  Up,
  Update,
  Write,
} from '../../protocol/messages.ts';
import type { Turn } from '../turn.ts';
import { sendUnsequenced, type LinkAddress } from './channel.ts';
import { ChildLink, type Reader } from './child-link.ts';
import type { Fences } from './fences.ts';
import type { Lease } from './lease.ts';
import { Leaseholders } from './leaseholders.ts';
import type { Timeline } from './timeline.ts';
import { Watchers } from './watchers.ts';

/** What a parent passes on to its children. */
export interface Standing {
  readonly timeline: Timeline;
  readonly fences: Fences;
  readonly lease: Lease;
}

/** The part of being a parent that differs between a cache and the database. */
export interface Parent extends Reader {
  isReady(): boolean;
  /** Starts a round trip to the store, now or as soon as it can. It ends with `finishRoundTrip`. */
  startRoundTrip(): number;
  write(link: ChildLink, write: Write): void;
}

/** An attach or a renewal, to be answered once that round trip is over. */
interface Waiting {
  readonly link: ChildLink;
  readonly request: Attach | Renew;
  readonly roundTrip: number;
}

/** The parent's half of every link below a node: attaching, leases, fences and updates. */
export class Children {
  readonly leaseholders: Leaseholders;
  private readonly links = new Map<string, ChildLink>();
  private waiting: Waiting[] = [];
  private readonly caches = new Set<ChildLink>();
  private readonly watchers = new Watchers();
  private readonly deferring = new Set<ChildLink>();
  private takesWork = true;

  constructor(
    private readonly turn: Turn,
    private readonly own: Standing,
    private readonly parent: Parent,
  ) {
    this.leaseholders = new Leaseholders(turn);
  }

  get size(): number {
    return this.links.size;
  }

  get anyWaiting(): boolean {
    return this.waiting.some(({ link }) => link.state !== 'ended');
  }

  receive(batch: BatchOf<Up>): void {
    const first = batch.messages[0];
    if (batch.seq === UNSEQUENCED) return this.receiveUnsequenced(batch, first);
    const link = this.links.get(batch.link) ?? this.open(batch, first);
    if (!link) return;
    const fault = link.accept(batch);
    if (fault) return this.end(link, fault);
    if (first === link.request) return this.holdAttach(link);
    for (const message of batch.messages) {
      if (link.isAttached) this.serve(link, message);
    }
    this.endIfLagging(link);
  }

  /** Answers whatever waited for that round trip, or for an earlier one. */
  finishRoundTrip(finished: number): void {
    if (!this.anyWaiting) return;
    const due = this.waiting.filter(({ roundTrip }) => roundTrip <= finished);
    this.waiting = this.waiting.filter(({ roundTrip }) => roundTrip > finished);
    for (const { link, request } of due) {
      if (link.state === 'ended') continue;
      if (request.type === 'attach') this.welcome(link);
      else this.renew(link, request);
    }
  }

  /** Calls back once no cache below this node can serve the key's old value. */
  sendFence(fence: Fence, onSettled: () => void): void {
    this.multicast(fence);
    this.leaseholders.awaitVotes(fence, onSettled);
  }

  sendLift(lift: Lift): void {
    this.leaseholders.cancelVote(lift.fence);
    this.multicast(lift);
  }

  sendUpdate(update: Update): void {
    if (update.fence !== 0) this.leaseholders.cancelVote(update.fence);
    this.multicast(update);
    this.watchers.notify(update);
  }

  resumeReads(): void {
    for (const link of this.deferring) link.resumeReads();
  }

  resyncWatchers(): void {
    for (const link of this.links.values()) {
      if (link.watched.size > 0) link.send({ type: 'resync' });
    }
  }

  keepTime(): void {
    for (const link of this.links.values()) {
      if (link.isSilent) this.end(link, 'silence');
      else this.endIfLagging(link);
    }
    this.waiting = this.waiting.filter(({ link }) => link.state !== 'ended');
    this.leaseholders.expire();
  }

  /** Children resend whatever is ignored from now on, once their links have ended. */
  refuseNewWork(): void {
    this.takesWork = false;
  }

  endCaches(reason: EndReason): void {
    for (const link of this.caches) this.end(link, reason);
  }

  endAll(reason: EndReason): void {
    for (const link of this.links.values()) {
      if (link.isAttached) this.end(link, reason);
    }
  }

  end(link: ChildLink, reason: EndReason): void {
    const { peer, isAttached } = link;
    link.end();
    this.links.delete(link.link);
    this.caches.delete(link);
    this.watchers.removeAll(link);
    if (reason !== 'left') this.tellEnded(link, reason);
    if (!isAttached) return;
    if (reason === 'silence') this.turn.notice({ type: 'timeout', of: 'link', peer });
    this.turn.notice({ type: 'link-end', peer, reason });
  }

  private open(batch: BatchOf<Up>, first: Up | undefined): ChildLink | undefined {
    if (first?.type !== 'attach') return void this.tellEnded(batch, 'forgotten');
    const refusal = first.protocol === PROTOCOL_VERSION ? this.reasonToRefuse() : 'protocol';
    if (refusal) return void this.tellEnded(batch, refusal);
    const link = new ChildLink(this.turn, batch, first, this.parent, this.deferring);
    this.links.set(link.link, link);
    return link;
  }

  private reasonToRefuse(): EndReason | undefined {
    if (!this.takesWork) return 'closing';
    const isFull =
      this.links.size >= LIMITS.linksPerParent ||
      // Leases outlive their links, so they need a bound of their own.
      this.leaseholders.size >= 4 * LIMITS.linksPerParent;
    return isFull ? 'overloaded' : undefined;
  }

  /**
   * A cache waits for a round trip that starts now (rule 5), or this could happen:
   *
   *   This node's own link stalls, or another database role takes over the store.
   *   The child confirms a write by another way, restarts, and comes here to read the old value.
   */
  private holdAttach(link: ChildLink): void {
    const { request } = link;
    const roundTrip = request.isCache ? this.parent.startRoundTrip() : NO_ROUND_TRIP;
    this.waiting.push({ link, request, roundTrip });
    if (this.parent.isReady()) this.finishRoundTrip(NO_ROUND_TRIP);
  }

  /** Rule 4. */
  private welcome(link: ChildLink): void {
    const { timeline, fences } = this.own;
    const { isCache, epoch, position, sentAt } = link.request;
    if (isCache) this.caches.add(link);
    link.state = 'attached';
    link.heardAt = this.turn.now;
    link.send({
      type: 'attached',
      epoch: timeline.epoch,
      position: timeline.position,
      changed: isCache ? timeline.changedSince(epoch, position) : null,
      fences: isCache ? fences.list() : [],
      sentAt,
      leaseMs: this.grantLease(link),
      termMs: this.turn.timing.termMs,
    });
  }

  private renew(link: ChildLink, { roundTrip, sentAt }: Renew): void {
    link.send({ type: 'grant', roundTrip, sentAt, leaseMs: this.grantLease(link) });
  }

  private serve(link: ChildLink, message: Up): void {
    switch (message.type) {
      case 'read':
        return this.takesWork ? this.parent.read(link, message) : undefined;
      case 'write':
        return this.takesWork ? this.parent.write(link, message) : undefined;
      case 'ack':
        return this.leaseholders.acknowledge(link.link, message.fence);
      case 'renew':
        link.deliveredBytes = message.receivedBytes;
        link.window.receivedBytes = message.replyBytes;
        if (message.roundTrip === NO_ROUND_TRIP) this.renew(link, message);
        else this.waiting.push({ link, request: message, roundTrip: this.parent.startRoundTrip() });
        return;
      case 'watch':
        if (link.watched.size >= LIMITS.watchesPerClient) return this.end(link, 'overloaded');
        return this.watchers.add(link, message.key);
      case 'unwatch':
        return this.watchers.remove(link, message.key);
    }
  }

  private receiveUnsequenced(from: LinkAddress, message: Up | undefined): void {
    if (message?.type === 'probe' && !this.reasonToRefuse() && this.parent.isReady()) {
      sendUnsequenced(this.turn, 'down', from, { type: 'ready' });
    } else if (message?.type === 'detach') {
      const link = this.links.get(from.link);
      if (link) this.end(link, 'left');
      if (message.release) this.leaseholders.release(from.link);
    }
  }

  /** No more than is left of this node's own lease, so that none outlasts the one above (rule 8). */
  private grantLease(link: ChildLink): number {
    if (!link.request.isCache) return 0;
    const leaseMs = this.own.lease.leftMs(this.turn.now);
    this.leaseholders.grant(link, leaseMs);
    return leaseMs;
  }

  private multicast(message: Update | Fence | Lift): void {
    for (const link of this.caches) {
      link.send(message);
      this.endIfLagging(link);
    }
  }

  /** A child that cannot keep up is cut loose, rather than swell its parent (rule 21). */
  private endIfLagging(link: ChildLink): void {
    const isLagging = link.backlogBytes > LIMITS.unreceivedBytesPerChild;
    if (isLagging && link.isAttached) this.end(link, 'overloaded');
  }

  private tellEnded(address: LinkAddress, reason: EndReason): void {
    sendUnsequenced(this.turn, 'down', address, { type: 'end', reason });
  }
}
