import { LIMITS } from '../../protocol/limits.ts';
import { Children, type ParentState } from '../link/children.ts';
import { Fences } from '../link/fences.ts';
import { Lease } from '../link/lease.ts';
import { Timeline } from '../link/timeline.ts';
import type { Time } from '../time.ts';
import { Reads } from './reads.ts';
import { Sessions } from './sessions.ts';
import { Upkeep, type Takeover } from './upkeep.ts';
import { WriteQueue } from './write-queue.ts';

/** All that the database role keeps in memory. */
export class Tables implements ParentState {
  readonly timeline = new Timeline(LIMITS.changeLogEntries);
  readonly fences = new Fences();
  readonly lease = new Lease();
  readonly children = new Children();
  readonly queue = new WriteQueue();
  readonly reads: Reads;
  readonly sessions: Sessions;
  readonly upkeep: Upkeep;

  constructor(time: Time, takeover: Takeover) {
    this.timeline.restart(takeover.epoch, takeover.opened.position);
    this.reads = new Reads(time, this.timeline, this.children);
    this.sessions = new Sessions(time);
    this.upkeep = new Upkeep(time, takeover);
  }
}
