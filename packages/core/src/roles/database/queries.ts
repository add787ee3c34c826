import type { Listed } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Query } from '../../protocol/messages.ts';
import type { Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Time } from '../time.ts';
import { hasExpired } from './commit-plan.ts';
import type { Marks } from './marks.ts';
import type { Takeover } from './upkeep.ts';

export const NO_CATALOG = 'this store cannot do tags, invalidate, clear or keys';
const NO_OUTBOX = 'this store takes no invalidations from SQL; PostgreSQL does';

/** Where a listing goes on after a page. In any order of text, nothing lies between the two keys. */
export function nextAfter({ rows, hasMore }: Listed): string | null {
  const last = rows.at(-1);
  return hasMore && last ? `${last.key}\0` : null;
}

/** Syncs, and requests for a page of keys, that wait for the store. */
export class Queries {
  readonly waiting: Asked<Query>[] = [];

  constructor(
    private readonly time: Time,
    private readonly own: { timeline: Timeline; children: Children; marks: Marks },
    private readonly store: Takeover,
  ) {}

  add(asked: Asked<Query>): Act[] {
    const isSync = asked.request.from === null;
    if (isSync ? this.store.hasOutbox : this.store.catalog) return (this.waiting.push(asked), []);
    this.own.children.workload.finish(asked.request);
    return [this.own.children.refuse(asked, 'INVALID_CONFIG', isSync ? NO_OUTBOX : NO_CATALOG)];
  }

  /** A sync costs the store nothing of its own, so a group ends only with a page. */
  takeGroup(): Asked<Query>[] {
    const count = this.waiting.findIndex(({ request }) => request.from !== null) + 1;
    return this.waiting.splice(0, Math.min(count || Infinity, LIMITS.writesPerCommit));
  }

  answer({ link, request }: Asked<Query>, listed: Listed): Act {
    const { timeline, children, marks } = this.own;
    const keys = listed.rows
      .filter(
        (it) => marks.unswept.applyTo(it).value !== null && !hasExpired(it, this.time.wallTime),
      )
      .map(({ key }) => key);
    const { id, key } = request;
    children.workload.finish(request);
    const { position } = timeline;
    return link.send({ type: 'page', id, key, keys, next: nextAfter(listed), position });
  }
}
