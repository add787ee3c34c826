import type { Fence } from '../../protocol/messages.ts';
import { scopesOf, type Scope } from '../../protocol/scopes.ts';

/**
 * The fences that are up at one node. A cache neither holds nor vouches for a fenced key (rule 14),
 * and holds no value in a fenced scope. Concurrent critical writes put several on one key or scope.
 */
export class Fences {
  /** The keys and scopes that the fences name, repeats too. */
  named = 0;
  private readonly byId = new Map<number, Fence>();
  private readonly countByKey = new Map<string, number>();
  private readonly countByScope = new Map<Scope, number>();

  get size(): number {
    return this.byId.size;
  }

  get anyOnScope(): boolean {
    return this.countByScope.size > 0;
  }

  covers(key: string): boolean {
    return this.byId.size > 0 && this.countByKey.has(key);
  }

  coversScopeOf(key: string, tags: readonly string[]): boolean {
    return this.anyOnScope && scopesOf(key, tags).some((scope) => this.countByScope.has(scope));
  }

  list(): Fence[] {
    return [...this.byId.values()];
  }

  raise(fence: Fence): void {
    this.byId.set(fence.fence, fence);
    this.count(fence, 1);
  }

  lift(id: number): void {
    const fence = this.byId.get(id);
    if (!fence) return;
    this.byId.delete(id);
    this.count(fence, -1);
  }

  clear(): void {
    for (const id of this.byId.keys()) this.lift(id);
  }

  private count({ key, scopes }: Fence, sign: 1 | -1): void {
    const counts = scopes ? this.countByScope : this.countByKey;
    this.named += sign * (scopes?.length || 1);
    for (const name of scopes ?? [key]) {
      const count = (counts.get(name) ?? 0) + sign;
      if (count > 0) counts.set(name, count);
      else counts.delete(name);
    }
  }
}
