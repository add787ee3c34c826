import type { Row } from '../ports/store.ts';
import type { EndReason, Item } from '../protocol/messages.ts';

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

/** Makes a result of a value's text. With `keptBytes`, it is kept for the copy's later hits. */
export type Decode<R> = (text: string | null) => {
  readonly result: R;
  readonly keptBytes?: number;
};

/**
 * The one way into a cache that is not a message: hits for the client in the same process. A hit
 * counts as a use of the copy and may keep its result, so it can change what is evicted. It changes
 * nothing that the protocol depends on.
 */
export interface HitPort {
  /** Where the last hit was true. */
  readonly position: number;
  readonly lease: { isValid(now: number): boolean };
  /** As `hit`, but slower, with all of the copy, and up to `graceMs` past the lease (rule 34). */
  copy(key: string, floor: number, now: number, graceMs: number): Item | undefined;
  /** `undefined` if the read has to be sent to the role. */
  hit<R>(
    key: string,
    floor: number,
    now: number,
    orAbsence: boolean,
    decode: Decode<R>,
  ): R | undefined;
}

/** A cache's copies, for inspection. Looking does not count as a use. */
export interface Copies {
  peek(key: string): Item | undefined;
  scan(afterSlot: number, now: number): Iterable<[slot: number, item: Item]>;
}

/** A window on a running role. It is dropped with the subscription, so a crash leaves nothing. */
export interface NodeView {
  status?(now: number): NodeStatus;
  readonly uplink?: Pick<NodeStatus, 'parent' | 'refusal'> & { readonly awakeSince: number };
  readonly copies?: Copies;
  readonly hits?: HitPort;
  /** False for a row of the store that is invalidated, and not yet swept. */
  readonly isLive?: (row: Row) => boolean;
}
