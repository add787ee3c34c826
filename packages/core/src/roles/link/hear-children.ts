import { filter, map, merge, type Observable, type OperatorFunction } from 'rxjs';
import { LIMITS } from '../../protocol/limits.ts';
import { PROTOCOL_VERSION, UNSEQUENCED } from '../../protocol/messages.ts';
import type { Ack, Attach, BatchOf, EndReason, Read, Renew } from '../../protocol/messages.ts';
import type { Request, Up } from '../../protocol/messages.ts';
import { each } from '../../streams/each.ts';
import type { Act } from '../act.ts';
import type { Turns } from '../turns.ts';
import { unsequenced } from './channel.ts';
import { ChildLink, Asked } from './child-link.ts';
import { isLagging, type Children } from './children.ts';

type Heard<M extends Up> = M extends Up ? Asked<M, M['type']> : never;

export type ChildEvent =
  | Heard<Attach | Renew | Request | Ack>
  /** The lease of that link is out of use. */
  | { readonly type: 'release'; readonly link: string };

/**
 * Opens and ends the links below a node, and emits what comes up those that are healthy. A read that
 * had to wait for room is emitted again.
 */
export function hearChildren(
  { on, time, ends$ }: Turns,
  children: Children,
  isReady: () => boolean,
): Observable<ChildEvent | Act> {
  const { links, watchers, granted, deferring, workload } = children;

  function* hear(batch: BatchOf<Up>): Generator<ChildEvent | Act> {
    if (batch.seq === UNSEQUENCED) return yield* hearUnsequenced(batch);
    const link = links.get(batch.link);
    if (!link) return yield* open(batch);
    const fault = link.accept(batch);
    if (fault) return yield* children.end(link, fault);
    for (const request of batch.messages) {
      if (!link.isAttached) return;
      const { type } = request;
      if (type === 'read' || type === 'write' || type === 'query' || type === 'claim') {
        if (!children.takesWork) continue;
        if (type === 'read') children.readsHeard++;
        yield new Asked(type, link, request) as Heard<Request>;
      } else if (type === 'ack') {
        yield new Asked(type, link, request);
      } else if (type === 'renew') {
        link.deliveredBytes = request.receivedBytes;
        link.window.receivedBytes = request.replyBytes;
        yield new Asked(type, link, request);
      } else if (type === 'unwatch') {
        watchers.remove(link, request.key);
      } else if (type === 'watch') {
        if (link.watched.size < LIMITS.watchesPerClient) watchers.add(link, request.key);
        else yield* children.end(link, 'overloaded');
      }
    }
    if (isLagging(link)) yield* children.end(link, 'overloaded');
  }

  function* open(batch: BatchOf<Up>): Generator<ChildEvent | Act> {
    const [request] = batch.messages;
    const refuse = (reason: EndReason): Act => unsequenced('down', batch, { type: 'end', reason });
    if (request?.type !== 'attach') return yield refuse('forgotten');
    const reason = request.protocol === PROTOCOL_VERSION ? reasonToRefuse() : 'protocol';
    if (reason) return yield refuse(reason);
    const link = new ChildLink(time, batch, request.isCache);
    if (link.accept(batch)) return yield refuse('gap');
    links.set(link.link, link);
    yield new Asked('attach', link, request);
  }

  function* hearUnsequenced(batch: BatchOf<Up>): Generator<ChildEvent | Act> {
    const [message] = batch.messages;
    if (message?.type === 'probe' && !reasonToRefuse() && isReady()) {
      yield unsequenced('down', batch, { type: 'ready' });
    } else if (message?.type === 'detach') {
      const link = links.get(batch.link);
      if (link) yield* children.end(link, 'left');
      if (!message.release) return;
      granted.release(batch.link);
      yield { type: 'release', link: batch.link };
    }
  }

  function reasonToRefuse(): EndReason | undefined {
    if (!children.takesWork) return 'closing';
    // Leases outlive their links, so they need a bound of their own.
    const isFull = Math.max(links.size, granted.size / 4) >= LIMITS.linksPerParent;
    return isFull ? 'overloaded' : undefined;
  }

  function* endSilentAndLagging(): Generator<Act> {
    for (const link of links.values()) {
      if (link.isSilent) yield* children.end(link, 'silence');
      else if (isLagging(link)) yield* children.end(link, 'overloaded');
    }
    granted.forgetEnded(time.now);
  }

  /** The child may live on, so its lease runs on (rule 9). */
  function* endDisconnected({ peer }: { peer: string }): Generator<Act> {
    for (const link of links.values())
      if (link.peer === peer) yield* children.end(link, 'disconnected');
  }

  function* resumeReads(): Generator<Heard<Read>> {
    for (const link of deferring) {
      for (const request of link.window.resume()) {
        workload.finish(request);
        yield new Asked('read', link, request);
      }
      if (!link.window.anyWaiting) deferring.delete(link);
    }
  }

  // Merged before they are unpacked, so that no single message pays for the merge.
  return merge(
    on('up').pipe(map(hear)),
    on('disconnected').pipe(map(endDisconnected)),
    time.ticker().ticks$.pipe(map(endSilentAndLagging)),
    ends$.pipe(
      filter(() => deferring.size > 0),
      map(resumeReads),
    ),
  ).pipe(each((events): Iterable<ChildEvent | Act> => events));
}

/** Serves the requests that fit in the node's workload, where each stays until it is answered. */
export function ifRoom<A extends Asked<Request>, R = never>(
  children: Children,
  serve: (asked: A) => Iterable<R> | undefined,
): OperatorFunction<A, R | Act> {
  return each((asked): Iterable<R | Act> => {
    return children.workload.take(asked.request) ? (serve(asked) ?? []) : children.turnAway(asked);
  });
}
