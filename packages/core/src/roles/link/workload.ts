import { LIMITS } from '../../protocol/limits.ts';
import type { Request } from '../../protocol/messages.ts';
import { weightOf } from '../../protocol/weights.ts';

/** Counts the requests that a node has taken in and not yet answered, to keep them bounded. */
export class Workload {
  readonly read = { count: 0, bytes: 0 };
  readonly write = { count: 0, bytes: 0 };

  get requests(): number {
    return this.read.count + this.write.count;
  }

  /** Returns false if there is no room for it. */
  take(request: Request): boolean {
    const { count, bytes } = this[request.type === 'write' ? 'write' : 'read'];
    const mostBytes = request.type === 'write' ? LIMITS.writeBytesPerNode : LIMITS.readBytesPerNode;
    const hasRoom = count < LIMITS.requestsPerNode && bytes < mostBytes;
    if (hasRoom) this.add(request, 1);
    return hasRoom;
  }

  finish(request: Request): void {
    this.add(request, -1);
  }

  private add(request: Request, sign: number): void {
    const held = this[request.type === 'write' ? 'write' : 'read'];
    held.count += sign;
    held.bytes += sign * (request.type === 'read' ? request.key.length : weightOf(request));
  }
}
