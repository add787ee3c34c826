import type { CommitGroup, Row, StorePlugin } from '@cachetree/core';
import { encodeValue, EVERYTHING, keyPrefixOf, sizeOf, through } from '@cachetree/core/internal';
import { wrapping } from '../harness/backends.ts';
import type { Workload } from './workload.ts';

type Sizes = ReadonlyMap<string, number>;

/** Follows the values that may not be evicted, to tell whether a write was rightly refused. */
export class KeptValues {
  /** Every state that the store has been in, the present one last. */
  private readonly states: Sizes[];

  constructor(
    private readonly maxBytes: number | undefined,
    items: Workload['items'],
  ) {
    const sizes = items.map(
      ([key, value]) => [key, sizeOf({ key, value: encodeValue(value) })] as const,
    );
    this.states = [new Map(sizes)];
  }

  get moment(): number {
    return this.states.length - 1;
  }

  wrap(plugin: StorePlugin): StorePlugin {
    if (this.maxBytes === undefined) return plugin;
    return wrapping(plugin, (store) => ({
      ...through(store, (call) => call()),
      commit: async (group) => {
        const result = await store.commit(group);
        if (result.committed) this.observe(group);
        return result;
      },
    }));
  }

  /** The store is being made again from its first items. */
  startOver(): void {
    this.states.push(this.states[0] as Sizes);
  }

  private observe({ rows, marks = [] }: CommitGroup): void {
    // A kept value has no tags, so only a clear covers it.
    const clears = marks.filter(({ scope }) => scope.startsWith(EVERYTHING));
    for (const change of [...rows, ...clears].sort((a, b) => a.version - b.version)) {
      const sizes = new Map(this.states.at(-1));
      if ('scope' in change) {
        const prefix = keyPrefixOf(change.scope);
        for (const key of sizes.keys()) if (key.startsWith(prefix)) sizes.delete(key);
      } else if (change.value === null || change.isEvictable) sizes.delete(change.key);
      else sizes.set(change.key, sizeOf(change));
      this.states.push(sizes);
    }
  }

  /** Whether, at some moment since, this value would have grown the kept ones past the bound. */
  leftNoRoomFor(row: Pick<Row, 'key' | 'value' | 'tags'>, since: number): boolean {
    const bytes = sizeOf(row);
    return this.states.slice(since).some((sizes) => {
      const growth = bytes - (sizes.get(row.key) ?? 0);
      const total = [...sizes.values()].reduce((sum, size) => sum + size, growth);
      return growth > 0 && total > (this.maxBytes ?? Infinity);
    });
  }
}
