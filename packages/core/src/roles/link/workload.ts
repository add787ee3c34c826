import { LIMITS } from '../../protocol/limits.ts';
import { weightOf, type Read, type Write } from '../../protocol/messages.ts';

/** Counts the requests that a node has taken in and not yet answered, to keep them bounded. */
export class Workload {
  readonly read = { count: 0, bytes: 0 };
  readonly write = { count: 0, bytes: 0 };

  get requests(): number {
    return this.read.count + this.write.count;
  }

  /** Returns false if there is no room for it. */
  take(request: Read | Write): boolean {
    const { count, bytes } = this[request.type];
    const mostBytes = request.type === 'read' ? LIMITS.readBytesPerNode : LIMITS.writeBytesPerNode;
    const hasRoom = count < LIMITS.requestsPerNode && bytes < mostBytes;
    if (hasRoom) this.add(request, 1);
    return hasRoom;
  }

  finish(request: Read | Write): void {
    this.add(request, -1);
  }

  private add(request: Read | Write, sign: number): void {
    const held = this[request.type];
    held.count += sign;
    held.bytes += sign * (request.type === 'read' ? request.key.length : weightOf(request));
  }
}
