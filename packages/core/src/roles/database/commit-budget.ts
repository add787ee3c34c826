import type { Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Change } from '../../protocol/messages.ts';
import { bytesOf, weightOfAll } from '../../protocol/weights.ts';
import type { LoadedRead } from './reads.ts';
import type { PendingWrite } from './session.ts';
import type { Tables } from './tables.ts';
import { takeInOrder } from './write-queue.ts';

export type Rows = Map<string, Row | undefined>;

/** What goes into one commit. */
export interface Fitting {
  readonly writes: readonly PendingWrite[];
  readonly rows: Rows;
  /** To be answered once their keys are deleted. */
  readonly expiredReads: readonly LoadedRead[];
}

interface GroupBudget {
  /** The keys whose rows have to be loaded first. */
  readonly keys: readonly string[];
  /** The reads and deletions that do not fit go back to where they waited. */
  readonly fit: (loaded: Rows, expiredReads: readonly LoadedRead[]) => Fitting;
}

const LARGE_VALUE_BYTES = 16 * 1024;

/** Decides how much of a round's writes and deletions its commit can take. */
export class CommitBudget {
  private hasSeenLargeValue = false;

  constructor(private readonly tables: Tables) {}

  /** Writes and expiries each have a budget, so that neither starves the other. */
  forGroup(writes: readonly PendingWrite[]): GroupBudget {
    const { reads, upkeep, room } = this.tables;
    const changes = writes.map(({ write }) => write.change).filter(({ scopes }) => !scopes);
    const toLookAt = room.isTightFor(changes)
      ? changes
      : this.conditionalOrLarge(changes, writes.length);
    return {
      keys: [...upkeep.condemned, ...toLookAt.map(({ key }) => key)],
      fit: (loaded, expired) => {
        this.hasSeenLargeValue ||= [...loaded.values()].some(
          (row) => storedBytes(row) > LARGE_VALUE_BYTES,
        );
        const rows: Rows = new Map();
        const [forExpiries, forWrites] = [dropBudget(loaded, rows), dropBudget(loaded, rows)];
        const fits = ({ request }: LoadedRead): boolean => forExpiries(request.key);
        const expiredReads = expired.filter(fits);
        reads.waiting.unshift(...expired.filter((read) => !fits(read)));
        upkeep.condemned = upkeep.condemned.filter((key) => !forExpiries(key));
        return { writes: takeInOrder(writes, (it) => forWrites(it.write.key)), rows, expiredReads };
      },
    };
  }

  /** Those whose verdict depends on a row, and those that together may drop a great deal. */
  private conditionalOrLarge(changes: readonly Change[], groupSize: number): Change[] {
    this.hasSeenLargeValue ||= changes.some((change) => bytesOf(change) > LARGE_VALUE_BYTES);
    const mayDropMuch =
      this.tables.upkeep.takeover.boundsBytes &&
      (groupSize - 1) * LIMITS.valueBytes > LIMITS.bytesPerCommit;
    const isToBeSized = ({ value }: Change): boolean =>
      mayDropMuch && (value === null || this.hasSeenLargeValue);
    return changes.filter((it) => it.condition !== 'always' || isToBeSized(it));
  }
}

/**
 * Says whether one commit may still drop a key's row, and if so copies it into `allowed`. A store
 * works as hard to free a large value as to write it, so small deletions can hold it for seconds.
 */
function dropBudget(loaded: Rows, allowed: Rows): (key: string) => boolean {
  let bytes = 0;
  return (key) => {
    if (allowed.has(key) || !loaded.has(key)) return true;
    const size = storedBytes(loaded.get(key));
    const isSmall = size * LIMITS.writesPerCommit <= LIMITS.bytesPerCommit / 2;
    if (bytes >= LIMITS.bytesPerCommit / 2 && !isSmall) return false;
    allowed.set(key, loaded.get(key));
    bytes += size;
    return true;
  };
}

function storedBytes(row: Row | undefined): number {
  return (row?.withheldBytes ?? row?.value?.length ?? 0) + weightOfAll(row?.tags);
}
