import type { Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Read } from '../../protocol/messages.ts';
import type { Asker, ChildLink } from '../link/child-link.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Workload } from '../link/workload.ts';
import type { Turn } from '../turn.ts';

export interface PendingRead extends Asker {
  readonly key: string;
}

/** On the wire 0 means "never", so a time that has just run out is sent as this. */
const AN_INSTANT_MS = 0.001;

export function ttlLeftMs({ expiresAt }: Row, wallTime: number): number {
  return expiresAt === 0 ? 0 : Math.max(expiresAt - wallTime, AN_INSTANT_MS);
}

/** Reads waiting for the store. The database treats every read as critical. */
export class Reads {
  received = 0;
  private readonly waiting: PendingRead[] = [];

  constructor(
    private readonly turn: Turn,
    private readonly timeline: Timeline,
    private readonly workload: Workload,
  ) {}

  get anyWaiting(): boolean {
    return this.waiting.length > 0;
  }

  take(link: ChildLink, read: Read): void {
    this.received++;
    if (this.workload.takeRead(link, read)) this.waiting.push({ link, id: read.id, key: read.key });
  }

  takeGroup(): PendingRead[] {
    return this.waiting.splice(0, LIMITS.readsPerLoad);
  }

  answer({ link, id, key }: PendingRead, row: Row | undefined): void {
    const live = row?.value === null ? undefined : row;
    this.workload.finishReads(1);
    link.send({
      type: 'value',
      id,
      key,
      value: live?.value ?? null,
      version: live?.version ?? 0,
      ttlMs: live ? ttlLeftMs(live, this.turn.wallTime) : 0,
      position: this.timeline.position,
      source: 'db',
    });
  }

  refuse({ link, id, key }: PendingRead, reason: string): void {
    this.workload.finishReads(1);
    link.send({ type: 'refused', id, key, overloaded: false, reason });
  }
}
