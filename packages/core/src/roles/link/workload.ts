import { LIMITS } from '../../protocol/limits.ts';
import { weightOf, type Read, type Write } from '../../protocol/messages.ts';
import type { ChildLink } from './child-link.ts';

/** Counts the requests that a node has taken in and not yet answered, to keep them bounded. */
export class Workload {
  private reads = 0;
  private readBytes = 0;
  private writes = 0;
  private writeBytes = 0;

  get requests(): number {
    return this.reads + this.writes;
  }

  /** Refuses the read if there is no room for it. */
  takeRead(link: ChildLink, read: Read): boolean {
    const { id, key } = read;
    if (this.reads < LIMITS.requestsPerNode && this.readBytes < LIMITS.readBytesPerNode) {
      this.reads++;
      this.readBytes += key.length;
      return true;
    }
    const reason = `a node has ${this.reads} reads in flight`;
    link.answer(read, { type: 'refused', id, key, overloaded: true, reason });
    return false;
  }

  /** If there is no room, the caller ends the link, which drops all its later writes too. */
  takeWrite(write: Write): boolean {
    if (this.writes >= LIMITS.requestsPerNode) return false;
    if (this.writeBytes >= LIMITS.writeBytesPerNode) return false;
    this.writes++;
    this.writeBytes += weightOf(write);
    return true;
  }

  finishRead({ key }: Read): void {
    this.reads--;
    this.readBytes -= key.length;
  }

  finishWrite(write: Write): void {
    this.writes--;
    this.writeBytes -= weightOf(write);
  }
}
