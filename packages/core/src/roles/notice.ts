import type { EndReason } from '../protocol/messages.ts';

/** One write in the database's single order. */
export interface Commit {
  readonly version: number;
  readonly key: string;
  /** Encoded; `null` for a deletion. */
  readonly value: string | null;
  readonly critical: boolean;
  readonly ttlMs: number;
  readonly tags?: readonly string[];
  /** For an invalidation, whose `key` is empty and whose `value` is `null`: what it covers. */
  readonly scopes?: readonly string[];
  /** The database deleted the key to stay within `maxStoreBytes`. */
  readonly isEviction?: boolean;
  /** Both are missing for the database's own writes: an expiry, an eviction, a drain of the outbox. */
  readonly client?: string;
  readonly number?: number;
}

/** What a role tells logs, metrics and histories. Nothing in the protocol depends on these. */
export type Notice =
  /** `cache` says what became of a cache's items; a first attach or a client's has none. */
  | { readonly type: 'attach'; readonly peer: string; readonly cache?: 'warm' | 'cold' }
  | { readonly type: 'link-end'; readonly peer: string; readonly reason: EndReason }
  | {
      readonly type: 'timeout';
      /** `fence`: a silent child's lease ran out. `abort`: a critical write would not wait. */
      readonly of: 'link' | 'call' | 'fence' | 'abort';
      readonly peer?: string;
      readonly key?: string;
    }
  /** A write arrived again and was answered from its receipt, or its client had given it up. */
  | { readonly type: 'retry' | 'given-up'; readonly key: string }
  /** A read has to be served again, once its link or a load has room for its value. */
  | { readonly type: 'deferred'; readonly key: string }
  /** `prepare` comes before the store is asked; `commit` once the writes are durable. */
  | { readonly type: 'prepare' | 'commit'; readonly commits: readonly Commit[] }
  /** The database role has started, with these writes in its store. */
  | { readonly type: 'epoch'; readonly epoch: string; readonly position: number }
  | { readonly type: 'store-error'; readonly reason: string };
