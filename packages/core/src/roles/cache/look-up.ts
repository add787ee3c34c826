import type { OperatorFunction } from 'rxjs';
import type { Read, Value } from '../../protocol/messages.ts';
import { to } from '../../streams/each.ts';
import type { Act } from '../act.ts';
import { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Time } from '../time.ts';
import type { Replica } from './replica.ts';
import { NO_SLOT } from './shelf/shelf.ts';

/** A miss is a read that the replica vouches for, of a key that it does not hold. */
type LookedUp = Asked<Read, 'hit' | 'miss' | 'unvouched'>;

export function lookUp(replica: Replica, time: Time): OperatorFunction<Asked<Read>, LookedUp> {
  return to(({ link, request }) => {
    const { key, critical, floor } = request;
    const isVouched = !critical && replica.vouches(key, floor, time.now);
    const slot = isVouched ? replica.entries.use(key, time.now) : NO_SLOT;
    const type = slot !== NO_SLOT ? 'hit' : isVouched ? 'miss' : 'unvouched';
    return new Asked(type, link, request, slot);
  });
}

export function answerFrom(
  { entries, timeline, counts }: Replica,
  children: Children,
  time: Time,
  source: Value['source'],
): OperatorFunction<LookedUp, Act> {
  return to((hit) => {
    const { request, slot } = hit;
    const act = children.answer(hit, {
      type: 'value',
      id: request.id,
      key: request.key,
      value: entries.value(slot),
      version: entries.version(slot),
      ttlMs: entries.ttlLeftMs(slot, time.now),
      position: timeline.position,
      source,
    });
    if (act.type === 'send') counts.hits++;
    return act;
  });
}
