import { EVERYTHING, NAMESPACE_START, NO_TAGS } from '../../protocol/scopes.ts';
import { scopesOf, type Scope } from '../../protocol/scopes.ts';
import { heapBytesOf } from '../../values/text.ts';

const BYTES_PER_SCOPE = 96;

/** Which slots an invalidation covers. A copy with no tag and no namespace costs nothing here. */
export class ScopeIndex {
  /** Most tags name one row, and a set for each would take more memory than many a value does. */
  private readonly members = new Map<Scope, number | Set<number>>();
  /** Set for exactly the slots that are indexed. */
  private tagsBySlot: (readonly string[] | undefined)[] = [];

  /** The memory that indexing a copy would take. */
  weigh(key: string, tags: readonly string[]): number {
    if (!isIndexed(key, tags)) return 0;
    return scopesOf(key, tags).reduce((sum, it) => sum + BYTES_PER_SCOPE + heapBytesOf(it), 0);
  }

  has(slot: number): boolean {
    return slot < this.tagsBySlot.length && this.tagsBySlot[slot] !== undefined;
  }

  tags(slot: number): readonly string[] {
    return this.tagsBySlot[slot] ?? NO_TAGS;
  }

  add(slot: number, key: string, tags: readonly string[]): void {
    if (!isIndexed(key, tags)) return;
    while (this.tagsBySlot.length < slot) this.tagsBySlot.push(undefined);
    this.tagsBySlot[slot] = tags;
    for (const scope of scopesOf(key, tags)) {
      if (scope === EVERYTHING) continue;
      const others = this.members.get(scope);
      if (typeof others === 'object') others.add(slot);
      else this.members.set(scope, others === undefined ? slot : new Set([others, slot]));
    }
  }

  remove(slot: number, key: string): void {
    for (const scope of scopesOf(key, this.tags(slot))) {
      const members = this.members.get(scope);
      if (typeof members === 'object' ? members.delete(slot) && !members.size : members === slot) {
        this.members.delete(scope);
      }
    }
    this.tagsBySlot[slot] = undefined;
  }

  /** Forgets who is in a scope as it tells, so that invalidating that again costs nothing. */
  take(scope: Scope): Iterable<number> {
    const members = this.members.get(scope) ?? [];
    this.members.delete(scope);
    return typeof members === 'number' ? [members] : members;
  }

  clear(): void {
    this.members.clear();
    this.tagsBySlot = [];
  }
}

function isIndexed(key: string, tags: readonly string[]): boolean {
  return tags.length > 0 || key[0] === NAMESPACE_START;
}
