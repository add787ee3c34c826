import type { Store, StorePlugin } from '@cachetree/core';
import { through } from '@cachetree/core/internal';
import { wrapping } from './backends.ts';
import type { Recorder } from './recorder.ts';

type ReadOutbox = NonNullable<Store['readOutbox']>;

/** An outside transaction that has appended to the outbox. To roll it back, never commit it. */
export interface Appended {
  commit(recorder: Recorder): void;
}

/**
 * Gives any store with a catalog the outbox of a SQL database. As there, an entry takes its id when
 * it is appended but shows only once it commits, and it outlasts every owner of the store.
 */
export class Outbox {
  /** Told when a commit drains an entry whose id is below one that was drained before. */
  onOvertaken: (() => void) | undefined;
  private readonly entries = new Map<number, readonly string[]>();
  private readonly committed = new Map<number, readonly string[]>();
  private lastId = 0;
  private highestDrained = 0;

  append(tags: readonly string[]): Appended {
    const id = ++this.lastId;
    return {
      commit: (recorder) => {
        const committed = recorder.transaction(tags);
        this.entries.set(id, tags);
        this.committed.set(id, tags);
        committed();
      },
    };
  }

  wrap(plugin: StorePlugin): StorePlugin {
    return wrapping(plugin, (store) => this.around(store));
  }

  /** Puts back every entry that was ever committed, for a copy of the store to drain again. */
  refill(): void {
    for (const [id, tags] of this.committed) this.entries.set(id, tags);
  }

  /** Loses the entries that are there, as a restore does. What it returns loses them again. */
  lose(): () => void {
    const ids = [...this.entries.keys()];
    const lose = (): void => ids.forEach((id) => this.entries.delete(id));
    lose();
    return lose;
  }

  private around(store: Store): Store {
    if (!store.catalog) return store;
    return {
      ...through(store, (call) => call()),
      // As on PostgreSQL, it is a call of the store: that hears its owner, and refuses a deposed one.
      readOutbox: (limits) => store.load([], []).then(() => this.read(limits)),
      commit: async ({ drained = [], ...group }) => {
        const result = await store.commit(group);
        if (result.committed) this.remove(drained.map(Number));
        return result;
      },
    };
  }

  private readonly read: ReadOutbox = async (limits) => {
    const all = [...this.entries].sort(([a], [b]) => a - b);
    const bytes = all.reduce((sum, [, tags]) => sum + Buffer.byteLength(tags.join('')), 0);
    const isBacklog = all.length > limits.entries || bytes > limits.bytes;
    const entries = all
      .slice(0, limits.entries)
      .map(([id, tags]) => ({ id: String(id), tags: isBacklog ? [] : tags }));
    return { entries, isBacklog };
  };

  private remove(ids: readonly number[]): void {
    if (ids.some((id) => id < this.highestDrained)) this.onOvertaken?.();
    for (const id of ids) {
      this.entries.delete(id);
      this.highestDrained = Math.max(this.highestDrained, id);
    }
  }
}
