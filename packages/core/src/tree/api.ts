import type { Observable } from 'rxjs';
import type { Cache, ConnectOptions } from '../client/api.ts';
import type { Duration } from '../config/duration.ts';
import type { Faults } from '../faults/api.ts';
import type { TreeEvent } from '../runtime/events.ts';

export interface SnapshotItem {
  readonly key: string;
  /** `undefined`, at version 0, where a cache remembers that the key is absent. */
  readonly value: unknown;
  readonly version: number;
}

export interface NodeSnapshot {
  readonly up: boolean;
  /** Set for a candidate for the database role while another owns the store. */
  readonly standby?: true;
  /** The present parent; `undefined` for the database, or while a cache has none. */
  readonly parent: string | undefined;
  readonly position: number;
  readonly items: readonly SnapshotItem[];
}

/** Every node of a tree, running in this process. */
export interface Tree {
  /** Every message sent and received, and every crash, recovery, timeout and fault. */
  readonly events$: Observable<TreeEvent>;
  readonly faults: Faults;
  connect<V = unknown>(options?: ConnectOptions): Promise<Cache<V>>;
  /** The node loses everything but its place in the tree. The database keeps its store. */
  crash(id: string, options?: { readonly recoverAfter?: Duration }): void;
  /** Resolves once the node runs again, which is before it has a parent. */
  recover(id: string): Promise<void>;
  /** By node id, including the embedded L2s of this tree's own clients. */
  snapshot(): Promise<Record<string, NodeSnapshot>>;
  /** Ends all faults, closes this tree's own clients, and stops every node. */
  close(): Promise<void>;
}
