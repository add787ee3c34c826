import type { Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Read } from '../../protocol/messages.ts';
import type { Asker, ChildLink } from '../link/child-link.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Workload } from '../link/workload.ts';
import type { Turn } from '../turn.ts';

/** A read that is part of a load, and the largest value that the load may fetch for it. */
export interface LoadedRead extends Asker<Read> {
  readonly wantedBytes: number;
}

/** On the wire 0 means "never", so a time that has just run out is sent as this. */
const AN_INSTANT_MS = 0.001;

export function ttlLeftMs({ expiresAt }: Row, wallTime: number): number {
  return expiresAt === 0 ? 0 : Math.max(expiresAt - wallTime, AN_INSTANT_MS);
}

/** Reads waiting for the store. The database treats every read as critical. */
export class Reads {
  received = 0;
  private readonly waiting: Asker<Read>[] = [];

  constructor(
    private readonly turn: Turn,
    private readonly timeline: Timeline,
    private readonly workload: Workload,
  ) {}

  get anyWaiting(): boolean {
    return this.waiting.length > 0;
  }

  take(link: ChildLink, request: Read): void {
    if (link.window.reservedFor(request) === 0) this.received++;
    if (this.workload.takeRead(link, request)) this.waiting.push({ link, request });
  }

  /**
   * Half a load is for values whose size is known, and all its reads share the other half. A value
   * that is larger than its share stays in the store, and its read comes again with the size.
   */
  takeGroup(): LoadedRead[] {
    const halfBytes = LIMITS.bytesPerLoad / 2;
    let [count, knownBytes] = [0, 0];
    for (const { link, request } of this.waiting) {
      knownBytes += link.window.reservedFor(request);
      if (++count === LIMITS.readsPerLoad || knownBytes >= halfBytes) break;
    }
    const shareBytes = Math.floor(halfBytes / count);
    return this.waiting.splice(0, count).map(({ link, request }) => {
      const roomBytes = link.isAttached ? link.window.roomFor(request) : 0;
      const wantedBytes = Math.min(link.window.reservedFor(request) + shareBytes, roomBytes);
      return { link, request, wantedBytes };
    });
  }

  putBack(reads: readonly LoadedRead[]): void {
    this.waiting.unshift(...reads);
  }

  answer({ link, request, wantedBytes }: LoadedRead, row: Row | undefined): void {
    this.workload.finishRead(request);
    if (row?.withheldBytes !== undefined) return link.defer(request, row.withheldBytes);
    const live = row?.value === null ? undefined : row;
    const reply = {
      type: 'value',
      id: request.id,
      key: request.key,
      value: live?.value ?? null,
      version: live?.version ?? 0,
      ttlMs: live ? ttlLeftMs(live, this.turn.wallTime) : 0,
      position: this.timeline.position,
      source: 'db',
    } as const;
    // What was fetched for this read goes even if the load's other values have filled the window.
    link.answer(request, reply, Math.max(wantedBytes, link.window.roomFor(request)));
  }

  refuse({ link, request }: LoadedRead, reason: string): void {
    const { id, key } = request;
    this.workload.finishRead(request);
    link.answer(request, { type: 'refused', id, key, overloaded: false, reason });
  }
}
