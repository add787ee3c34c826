import { concat, defer, merge, repeat, take, takeWhile } from 'rxjs';
import type { Observable } from 'rxjs';
import { LIMITS } from '../../protocol/limits.ts';
import { UNSEQUENCED } from '../../protocol/messages.ts';
import type { BatchOf, Down, EndReason, Up } from '../../protocol/messages.ts';
import { replyBytesOf, weightOf } from '../../protocol/weights.ts';
import { each, into } from '../../streams/each.ts';
import { notice, type Act } from '../act.ts';
import type { Turns } from '../turns.ts';
import { unsequenced, type Channel } from './channel.ts';
import { findParent, type ChildParts, type Received, type Search } from './parent-search.ts';
import type { Uplink } from './uplink.ts';

export interface Lost {
  readonly type: 'lost';
  readonly reason: EndReason;
  readonly nextSearch: Search;
}

/** After these the parent is probably healthy, and only the link needs replacing. */
const WORTH_ANOTHER_TRY: readonly EndReason[] = ['gap', 'forgotten', 'parent-lost'];

/**
 * A child's life: find a parent, follow it until the link is lost, and find another. It emits each
 * link's messages in order, from `attached` to `lost`.
 */
export function followParent({ on, time }: Turns, uplink: Uplink): Observable<Down | Lost | Act> {
  const parts = {
    uplink,
    down$: on('down'),
    disconnected$: on('disconnected'),
    time,
    ticker: time.ticker(),
  };
  let search: Search = { first: 0, headStartMs: time.timing.headStartMs };
  const firstTick$ = parts.ticker.ticks$.pipe(
    take(1),
    into(() => (uplink.awakeSince = time.now)),
  );
  const oneLink$ = concat(
    defer(() => findParent(parts, search)),
    defer(() => keepLink(parts, uplink.link as Channel<Up>)),
  );

  function unpack(event: Received | Lost | Act): readonly (Down | Lost | Act)[] {
    if (event.type === 'lost') search = event.nextSearch;
    if (event.type !== 'received') return [event];
    const { received } = uplink;
    for (const message of event.messages) {
      received.bytes += weightOf(message);
      if (message.type === 'value') received.replyBytes += replyBytesOf(message);
    }
    // Early, so that the parent's window opens again before it is full.
    const isToReport = received.bytes - received.reportedBytes > LIMITS.replyWindowBytes / 4;
    return isToReport ? [...event.messages, uplink.renew()] : event.messages;
  }

  return concat(firstTick$, oneLink$.pipe(repeat())).pipe(each(unpack));
}

/** Renews a link and takes in its batches, until it is lost. */
function keepLink(parts: ChildParts, link: Channel<Up>): Observable<Received | Lost | Act> {
  const { uplink, down$, disconnected$, time, ticker } = parts;
  const { incarnation } = uplink.settings;
  const { peer } = link;

  function* hear(batch: BatchOf<Down>): Generator<Received | Lost | Act> {
    const [first] = batch.messages;
    if (batch.seq !== UNSEQUENCED) {
      if (batch.link !== link.link) return;
      const fault = link.accept(batch);
      yield* fault ? hangUp(fault) : [{ type: 'received', messages: batch.messages } as const];
    } else if (first?.type === 'end' && batch.link === link.link) {
      yield* lose(first.reason);
    } else if (first?.type === 'ready' && batch.peer === homeToProbe()) {
      // A home that says `ready` and then fails the attach is left alone for a while.
      uplink.probeAt = time.now + 2 * time.timing.termMs;
      yield* hangUp('left');
    }
  }

  function* renewAndProbe(): Generator<Act> {
    uplink.renewAt = time.now + link.timing.renewMs;
    yield uplink.renew();
    const home = homeToProbe();
    if (home) yield unsequenced('up', { peer: home, link: incarnation }, { type: 'probe' });
  }

  function homeToProbe(): string | undefined {
    return time.now < uplink.probeAt ? undefined : uplink.homeLeftBehind;
  }

  function* hangUp(reason: EndReason): Generator<Lost | Act> {
    yield unsequenced('up', link, { type: 'detach', release: false });
    if (reason === 'silence') yield notice({ type: 'timeout', of: 'link', peer });
    yield* lose(reason);
  }

  function* lose(reason: EndReason): Generator<Lost | Act> {
    uplink.link = undefined;
    uplink.detachedAt = time.now;
    if (hasSlept()) uplink.awakeSince = time.now;
    yield notice({ type: 'link-end', peer, reason });
    yield { type: 'lost', reason, nextSearch: searchAfter(reason) };
  }

  /** A child that missed its own renewal by far was paused: a silence says nothing of the parent. */
  function hasSlept(): boolean {
    return time.now > uplink.renewAt + time.timing.renewMs;
  }

  function searchAfter(reason: EndReason): Search {
    const { silenceMs, headStartMs } = time.timing;
    if (reason === 'left') return { first: 0, headStartMs: silenceMs };
    const retries = (reason === 'silence' && hasSlept()) || WORTH_ANOTHER_TRY.includes(reason);
    return { first: uplink.placeOf(peer) + (retries ? 0 : 1), headStartMs };
  }

  return merge(
    down$.pipe(each(hear)),
    disconnected$.pipe(each((it) => (it.peer === peer ? lose('disconnected') : []))),
    ticker.when(() => link.silentAt).pipe(each(() => hangUp('silence'))),
    ticker.when(() => uplink.renewAt).pipe(each(renewAndProbe)),
  ).pipe(takeWhile(({ type }) => type !== 'lost', true));
}
