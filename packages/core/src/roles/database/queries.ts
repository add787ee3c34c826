import type { Listed } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Query } from '../../protocol/messages.ts';
import { hasExpired } from '../../store/stored-rows.ts';
import type { Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Time } from '../time.ts';
import type { Marks } from './marks.ts';
import type { Takeover } from './upkeep.ts';

export const NO_CATALOG = 'this store cannot do tags, invalidate, clear or keys';
const NO_OUTBOX = 'this store takes no invalidations from SQL; PostgreSQL does';
/** Each is a store call, but they share one drain. */
const PAGES_PER_ROUND = 4;

/** Where a listing goes on after a page. In any order of text, nothing lies between the two keys. */
export function nextAfter({ rows, hasMore }: Listed): string | null {
  const last = rows.at(-1);
  return hasMore && last ? `${last.key}\0` : null;
}

/** Syncs, and requests for a page of keys, that wait for the store. */
export class Queries {
  private readonly syncs: Asked<Query>[] = [];
  private readonly pages: Asked<Query>[] = [];

  constructor(
    private readonly time: Time,
    private readonly own: { timeline: Timeline; children: Children; marks: Marks },
    private readonly store: Takeover,
  ) {}

  get anyWaiting(): boolean {
    return this.syncs.length + this.pages.length > 0;
  }

  add(asked: Asked<Query>): Act[] {
    const isSync = asked.request.from === null;
    if (isSync ? this.store.hasOutbox : this.store.catalog)
      return ((isSync ? this.syncs : this.pages).push(asked), []);
    this.own.children.workload.finish(asked.request);
    return [this.own.children.refuse(asked, 'INVALID_CONFIG', isSync ? NO_OUTBOX : NO_CATALOG)];
  }

  /** A sync costs the store nothing of its own, so it waits behind no page. */
  takeGroup(): Asked<Query>[] {
    const { syncs, pages } = this;
    return [...syncs.splice(0, LIMITS.writesPerCommit), ...pages.splice(0, PAGES_PER_ROUND)];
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
