import type { OperatorFunction } from 'rxjs';
import type { Read, Value } from '../../protocol/messages.ts';
import { NO_TAGS } from '../../protocol/scopes.ts';
import { to } from '../../streams/each.ts';
import type { Act } from '../act.ts';
import { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Time } from '../time.ts';
import type { Replica } from './replica.ts';
import { NO_SLOT } from './shelf/shelf.ts';

/**
 * Answers the reads that it can from memory, and passes the others on: as a `miss` if the replica
 * vouches for the read and lacks the key, and otherwise as `unvouched`.
 */
export function answerHits(
  replica: Replica,
  children: Children,
  time: Time,
  source: Value['source'],
): OperatorFunction<Asked<Read>, Act | Asked<Read, 'miss' | 'unvouched'>> {
  const { entries, timeline, counts } = replica;
  return to((asked) => {
    const { link, request } = asked;
    const { id, key, critical, floor } = request;
    if (critical || !replica.vouches(key, floor, time.now))
      return new Asked('unvouched', link, request);
    const slot = entries.use(key, time.now);
    const value = slot === NO_SLOT ? null : entries.value(slot);
    if (value === null && !replica.vouchesForMisses) return new Asked('unvouched', link, request);
    if (slot === NO_SLOT) return new Asked('miss', link, request);
    const act = children.answer(asked, {
      type: 'value',
      id,
      key,
      value,
      version: entries.version(slot),
      ttlMs: entries.ttlLeftMs(slot, time.now),
      tags: link.needsTagsOf(key) ? entries.tags(slot) : NO_TAGS,
      position: timeline.position,
      source,
    });
    if (act.type === 'send') counts.hits++;
    return act;
  });
}
