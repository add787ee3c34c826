import type { Fence } from '../../protocol/messages.ts';

/**
 * The fences that are up at one node. While a key has one, a cache neither holds nor vouches for it
 * (rule 14). Concurrent critical writes put several on one key.
 */
export class Fences {
  private readonly byId = new Map<number, Fence>();
  private readonly countByKey = new Map<string, number>();

  get size(): number {
    return this.byId.size;
  }

  covers(key: string): boolean {
    return this.byId.size > 0 && this.countByKey.has(key);
  }

  list(): Fence[] {
    return [...this.byId.values()];
  }

  raise(fence: Fence): void {
    this.byId.set(fence.fence, fence);
    this.countByKey.set(fence.key, (this.countByKey.get(fence.key) ?? 0) + 1);
  }

  lift(id: number): void {
    const fence = this.byId.get(id);
    if (!fence) return;
    this.byId.delete(id);
    const others = (this.countByKey.get(fence.key) ?? 1) - 1;
    if (others > 0) this.countByKey.set(fence.key, others);
    else this.countByKey.delete(fence.key);
  }

  clear(): void {
    this.byId.clear();
    this.countByKey.clear();
  }
}
