import { LIMITS } from '../../protocol/limits.ts';
import type { Read, Write } from '../../protocol/messages.ts';
import type { ChildLink } from './child-link.ts';

/** Counts the requests that a node has taken in and not yet answered, to keep them bounded. */
export class Workload {
  private reads = 0;
  private writes = 0;
  private writeBytes = 0;

  get requests(): number {
    return this.reads + this.writes;
  }

  /** Refuses the read if there is no room for it. */
  takeRead(link: ChildLink, { id, key }: Read): boolean {
    if (this.reads < LIMITS.requestsPerNode) {
      this.reads++;
      return true;
    }
    const reason = `a node has ${LIMITS.requestsPerNode} reads in flight`;
    link.send({ type: 'refused', id, key, overloaded: true, reason });
    return false;
  }

  /** If there is no room, the caller ends the link, which drops all its later writes too. */
  takeWrite(write: Write): boolean {
    if (this.writes >= LIMITS.requestsPerNode) return false;
    if (this.writeBytes >= LIMITS.writeBytesPerNode) return false;
    this.writes++;
    this.writeBytes += write.change.value?.length ?? 0;
    return true;
  }

  finishReads(count: number): void {
    this.reads -= count;
  }

  finishWrite(write: Write): void {
    this.writes--;
    this.writeBytes -= write.change.value?.length ?? 0;
  }
}
