import type { EndReason } from '../protocol/messages.ts';
import type { Replica } from './cache/replica.ts';

export interface NodeStatus {
  /** The present parent; `undefined` for the database, or for a cache that has no link. */
  readonly parent?: string;
  /** While there is no parent: the last one that turned this node away, and why. */
  readonly refusal?: { readonly peer: string; readonly reason: EndReason };
  readonly epoch: string;
  readonly position: number;
  readonly leaseLeftMs: number;
  readonly children: number;
  readonly fences: number;
  /** Reads and writes taken in and not yet answered. */
  readonly pending: number;
  /** Reads received, and those answered from memory, since the role last started. */
  readonly reads: number;
  readonly hits: number;
  /** Updates applied by a cache, or writes committed by the database. */
  readonly writes: number;
  /** Caches only. */
  readonly entries?: number;
  readonly bytes?: number;
}

/** A window on a running role. It is dropped with the subscription, so a crash leaves nothing. */
export interface NodeView {
  status(now: number): NodeStatus;
  readonly replica?: Replica;
}
