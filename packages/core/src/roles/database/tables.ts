import { LIMITS } from '../../protocol/limits.ts';
import { Children, type ParentState } from '../link/children.ts';
import { Fences } from '../link/fences.ts';
import { Lease } from '../link/lease.ts';
import { Timeline } from '../link/timeline.ts';
import type { Time } from '../time.ts';
import { ChangeLog } from './change-log.ts';
import type { Basis } from './commit-plan.ts';
import { Marks } from './marks.ts';
import { Queries } from './queries.ts';
import { Reads } from './reads.ts';
import { Room } from './room.ts';
import { Sessions } from './sessions.ts';
import { Upkeep, type Takeover } from './upkeep.ts';
import { WriteGate } from './write-gate.ts';
import { WriteQueue } from './write-queue.ts';

/** All that the database role keeps in memory. */
export class Tables implements ParentState {
  readonly timeline = new Timeline(LIMITS.changeLogEntries);
  readonly fences = new Fences();
  readonly lease = new Lease();
  readonly children = new Children();
  readonly gate = new WriteGate();
  readonly queue = new WriteQueue();
  /** Missing if the store keeps none. */
  readonly log: ChangeLog | undefined;
  readonly marks: Marks;
  readonly room: Room;
  readonly reads: Reads;
  readonly queries: Queries;
  readonly sessions: Sessions;
  readonly upkeep: Upkeep;

  constructor(
    private readonly time: Time,
    takeover: Takeover,
  ) {
    const { epoch, opened, log, catalog, maxStoreBytes = Infinity } = takeover;
    this.timeline.restart(epoch, opened.position);
    this.log = log && new ChangeLog(this.timeline, log, { epoch, position: opened.position });
    this.marks = new Marks(catalog);
    this.room = new Room(maxStoreBytes, catalog?.size ?? { keptBytes: 0, evictableBytes: 0 });
    this.reads = new Reads(time, this.timeline, this.children, this.marks);
    this.queries = new Queries(time, this, takeover);
    this.sessions = new Sessions(time);
    this.upkeep = new Upkeep(time, takeover);
  }

  basis(rows: Basis['rows']): Basis {
    const { marks, room, timeline, time } = this;
    const { horizon, recordTime: at } = this.upkeep;
    return { position: timeline.position, horizon, wallTime: time.wallTime, at, marks, room, rows };
  }
}
