import type { Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Query, Read } from '../../protocol/messages.ts';
import { NO_TAGS } from '../../protocol/scopes.ts';
import type { Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Time } from '../time.ts';
import type { Marks } from './marks.ts';

/** A read that is part of a load, and the largest value that the load may fetch for it. */
export interface LoadedRead extends Asked<Read> {
  readonly wantedBytes: number;
}

/** On the wire 0 means "never", so a time that has just run out is sent as this. */
const AN_INSTANT_MS = 0.001;

export function ttlLeftMs({ expiresAt }: Pick<Row, 'expiresAt'>, wallTime: number): number {
  return expiresAt === 0 ? 0 : Math.max(expiresAt - wallTime, AN_INSTANT_MS);
}

/** Reads waiting for the store. The database treats every read as critical. */
export class Reads {
  readonly waiting: Asked<Read>[] = [];

  constructor(
    private readonly time: Time,
    private readonly timeline: Timeline,
    private readonly children: Children,
    private readonly marks: Marks,
  ) {}

  /**
   * Half a load is for values whose size is known, and all its reads share the other half. A value
   * that is larger than its share stays in the store, and its read comes again with the size. That
   * counts once for a key, as each link's window has kept room for its own replies.
   */
  takeGroup(): LoadedRead[] {
    const halfBytes = LIMITS.bytesPerLoad / 2;
    const sizes = new Map<string, number>();
    let [count, knownBytes] = [0, 0];
    for (const { link, request } of this.waiting) {
      const counted = sizes.get(request.key) ?? 0;
      const bytes = Math.max(counted, link.window.reservedFor(request));
      if (count === LIMITS.readsPerLoad || (knownBytes >= halfBytes && bytes > counted)) break;
      sizes.set(request.key, bytes);
      knownBytes += bytes - counted;
      count++;
    }
    const shareBytes = Math.floor(halfBytes / count);
    return this.waiting.splice(0, count).map((asked) => {
      const { link, request } = asked;
      const roomBytes = link.isAttached ? link.window.roomFor(request) : 0;
      const wantedBytes = Math.min(link.window.reservedFor(request) + shareBytes, roomBytes);
      return { ...asked, wantedBytes };
    });
  }

  answer(read: LoadedRead, stored: Row | undefined): Act {
    const row = this.marks.unswept.applyTo(stored);
    const { link, request, wantedBytes } = read;
    this.children.workload.finish(request);
    if (row?.withheldBytes !== undefined) return this.children.postpone(read, row.withheldBytes);
    const live = row?.value === null ? undefined : row;
    const reply = {
      type: 'value',
      id: request.id,
      key: request.key,
      value: live?.value ?? null,
      version: live?.version ?? 0,
      ttlMs: live ? ttlLeftMs(live, this.time.wallTime) : 0,
      tags: live?.tags ?? NO_TAGS,
      position: this.timeline.position,
      source: 'db',
    } as const;
    // What was fetched for this read goes even if the load's other values have filled the window.
    return this.children.answer(read, reply, Math.max(wantedBytes, link.window.roomFor(request)));
  }

  refuse(asked: Asked<Read | Query>, reason: string): Act {
    this.children.workload.finish(asked.request);
    return this.children.refuse(asked, 'UNAVAILABLE', reason);
  }
}
