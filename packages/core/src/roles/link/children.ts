import { LIMITS } from '../../protocol/limits.ts';
import type { EndReason, Inquiry, News } from '../../protocol/messages.ts';
import type { Read, Refused, Request, Value } from '../../protocol/messages.ts';
import { replyBytesOf } from '../../protocol/weights.ts';
import { notice, type Act } from '../act.ts';
import type { NodeStatus } from '../view.ts';
import { unsequenced } from './channel.ts';
import type { Asked, ChildLink } from './child-link.ts';
import type { Fences } from './fences.ts';
import { GrantedLeases } from './granted-leases.ts';
import type { Lease } from './lease.ts';
import type { Timeline } from './timeline.ts';
import { Watchers } from './watchers.ts';
import { Workload } from './workload.ts';

/** What a node has of its own, and passes on to a child that attaches. */
export interface ParentState {
  readonly timeline: Timeline;
  readonly fences: Fences;
  readonly lease: Lease;
}

/** Every link below a node, and what the node owes them. */
export class Children {
  readonly links = new Map<string, ChildLink>();
  /** The attached caches. Each gets all news, in order with its replies. */
  readonly caches = new Set<ChildLink>();
  readonly watchers = new Watchers();
  readonly granted = new GrantedLeases();
  readonly workload = new Workload();
  /** The links on which reads wait for room. */
  readonly deferring = new Set<ChildLink>();
  /** A read that has to be served again counts once. */
  readsHeard = 0;
  /** Counts the round trips to the store that attaches have needed. */
  roundTrips = 0;
  /** False once the node is stopping. Children resend what it ignores, when their links end. */
  takesWork = true;

  get anyWaiting(): boolean {
    return [...this.links.values()].some(({ state }) => state === 'waiting');
  }

  status(own: ParentState, now: number): Omit<NodeStatus, 'hits' | 'writes'> {
    const { epoch, position } = own.timeline;
    const below = {
      children: this.links.size,
      pending: this.workload.requests,
      reads: this.readsHeard,
    };
    return {
      epoch,
      position,
      leaseLeftMs: own.lease.leftMs(now),
      fences: own.fences.size,
      ...below,
    };
  }

  /** If its link has no room for the value, the read is served again when it has. */
  answer(asked: Asked<Read>, reply: Value, roomBytes?: number): Act {
    const { link, request } = asked;
    const bytes = replyBytesOf(reply);
    if (bytes > (roomBytes ?? link.window.roomFor(request))) return this.postpone(asked, bytes);
    link.window.finish(request);
    link.window.sentBytes += bytes;
    return link.send(reply);
  }

  postpone(asked: Asked<Read>, bytes: number): Act {
    const { link, request } = asked;
    if (!link.isAttached || !this.workload.take(request)) return this.refuseForRoom(asked);
    link.window.finish(request);
    link.window.postpone(request, bytes);
    this.deferring.add(link);
    return notice({ type: 'deferred', key: request.key });
  }

  refuse({ link, request }: Asked<Inquiry>, code: Refused['code'], reason: string): Act {
    if (request.type === 'read') link.window.finish(request);
    return link.send({ type: 'refused', id: request.id, key: request.key, code, reason });
  }

  /** Refusing a single write would let a later one overtake its retry, so its link ends. */
  turnAway(asked: Asked<Request>): Iterable<Act> {
    if (asked.request.type === 'write') return this.end(asked.link, 'overloaded');
    return [this.refuseForRoom(asked as Asked<Inquiry>)];
  }

  multicast(message: News): Act[] {
    const acts: Act[] = [];
    for (const link of this.caches) {
      if (isLagging(link)) acts.push(...this.end(link, 'overloaded'));
      else acts.push(link.send(message));
    }
    this.watchers.of(message)?.forEach((link) => acts.push(link.send(message)));
    return acts;
  }

  *resyncWatchers(): Generator<Act> {
    for (const link of this.watchers.links) yield link.send({ type: 'resync' });
  }

  *endAll(reason: EndReason, links: Iterable<ChildLink> = this.links.values()): Generator<Act> {
    for (const link of links) if (link.isAttached) yield* this.end(link, reason);
  }

  *end(link: ChildLink, reason: EndReason): Generator<Act> {
    const { peer, isAttached } = link;
    link.state = 'ended';
    this.links.delete(link.link);
    this.caches.delete(link);
    this.deferring.delete(link);
    this.watchers.removeAll(link);
    for (const read of link.window.abandon()) this.workload.finish(read);
    if (reason !== 'left' && reason !== 'disconnected')
      yield unsequenced('down', link, { type: 'end', reason });
    if (!isAttached) return;
    if (reason === 'silence') yield notice({ type: 'timeout', of: 'link', peer });
    yield notice({ type: 'link-end', peer, reason });
  }

  private refuseForRoom(asked: Asked<Inquiry>): Act {
    return this.refuse(
      asked,
      'OVERLOADED',
      `a node has ${this.workload.read.count} reads in flight`,
    );
  }
}

/** A child that cannot keep up is cut loose, so that it never swells its parent (rule 21). */
export function isLagging(link: ChildLink): boolean {
  return link.isAttached && link.sentBytes - link.deliveredBytes > LIMITS.unreceivedBytesPerChild;
}
