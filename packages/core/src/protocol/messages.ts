import type { Level } from '../config/topology.ts';
import type { Scope } from './scopes.ts';

/** `attach` and `end` keep their layout in every version, so that a mismatch can be explained. */
export const PROTOCOL_VERSION = 2;

/** A key's state. Caches never look inside `value`. An absent key is `null` at version 0. */
export interface Item {
  readonly key: string;
  readonly value: string | null;
  readonly version: number;
  /** The time to live that is left; 0 for none. */
  readonly ttlMs: number;
  readonly tags: readonly string[];
}

// Child to parent

export interface Attach {
  readonly type: 'attach';
  readonly protocol: number;
  /** Only caches receive leases, fences and every update. */
  readonly isCache: boolean;
  readonly epoch: string;
  readonly position: number;
  /** On the child's clock. The parent echoes it, and the child counts its lease from it. */
  readonly sentAt: number;
}

/** Round trips count from 1. */
export const NO_ROUND_TRIP = 0;

export interface Renew {
  readonly type: 'renew';
  /** A renewal with a number is granted only after a round trip to the store (rule 5). */
  readonly roundTrip: number;
  readonly sentAt: number;
  /** All that has come down this link, by `weightOf`; and the items in replies, by `replyBytesOf`. */
  readonly receivedBytes: number;
  readonly replyBytes: number;
}

export interface Read {
  readonly type: 'read';
  readonly id: number;
  readonly key: string;
  readonly critical: boolean;
  readonly floor: number;
}

/** Only the database answers this, once it has drained the outbox. */
export interface Query {
  readonly type: 'query';
  readonly id: number;
  /** The prefix of the keys wanted. */
  readonly key: string;
  /** The first key that may be listed; `null` for a `sync`, which wants only the position. */
  readonly from: string | null;
}

/** `pass` lets one other loader go next. `waive` lets all go, as there is no value to wait for. */
export const CLAIM_STEPS = ['ask', 'pass', 'waive'] as const;

/** About the turn to load a key. The holder keeps it by asking again. */
export interface Claim {
  readonly type: 'claim';
  readonly id: number;
  readonly key: string;
  /** Names one run of one client's loader. */
  readonly loader: string;
  readonly step: (typeof CLAIM_STEPS)[number];
}

export const CONDITIONS = ['always', 'ifVersion', 'unchangedSince'] as const;

/** What a caller asks of a write. */
export interface Change {
  readonly key: string;
  readonly value: string | null;
  readonly ttlMs: number;
  readonly tags: readonly string[];
  /** A loader made the value, and can make it again. */
  readonly isLoaded: boolean;
  /** Makes it an invalidation of these, with an empty key and no value. */
  readonly scopes: readonly Scope[] | null;
  readonly critical: boolean;
  readonly abortOnSilence: boolean;
  readonly condition: (typeof CONDITIONS)[number];
  readonly conditionVersion: number;
}

export interface Write {
  readonly type: 'write';
  /** Matches the reply on this one link. `client` and `number` name the write everywhere. */
  readonly id: number;
  readonly key: string;
  readonly change: Change;
  readonly client: string;
  readonly number: number;
  /** The client no longer waits for any write below this number, nor for those in `abandoned`. */
  readonly settledBelow: number;
  readonly abandoned: readonly number[];
  /** Some hop has sent this write before, so another copy may be on its way. */
  readonly resent: boolean;
}

export interface Ack {
  readonly type: 'ack';
  readonly key: string;
  readonly fence: number;
}

export interface Watch {
  readonly type: 'watch' | 'unwatch';
  readonly key: string;
}

/** Ends a link. With `release`, the child also promises that the link's lease is out of use. */
export interface Detach {
  readonly type: 'detach';
  readonly release: boolean;
}

/** An L2 that has fallen back asks whether its own L1 is `ready` again. */
export interface Probe {
  readonly type: 'probe';
}

/** A request that writes nothing, and so may be refused by itself. */
export type Inquiry = Read | Query | Claim;
export type Request = Inquiry | Write;
export type Up = Attach | Renew | Request | Ack | Watch | Detach | Probe;

// Parent to child

export interface Attached {
  readonly type: 'attached';
  readonly epoch: string;
  readonly position: number;
  /** The keys written since the child's position; `null` if the child must drop everything. */
  readonly changed: readonly string[] | null;
  readonly invalidated: readonly Scope[];
  readonly fences: readonly Fence[];
  readonly sentAt: number;
  readonly leaseMs: number;
  /** The parent's lease term, which times this link even if the child's config differs. */
  readonly termMs: number;
}

export interface Grant {
  readonly type: 'grant';
  readonly roundTrip: number;
  readonly sentAt: number;
  readonly leaseMs: number;
}

export const LEVELS = ['l2', 'l1', 'db'] as const;

export interface Value extends Item {
  readonly type: 'value';
  readonly id: number;
  readonly position: number;
  readonly source: Level;
  /** An embedded L2 gave it past its lease, for `maxStale`. No such value travels on a link. */
  readonly isStale?: boolean;
}

export interface Page {
  readonly type: 'page';
  readonly id: number;
  readonly key: string;
  readonly keys: readonly string[];
  /** The next page's `from`; `null` after the last. */
  readonly next: string | null;
  readonly position: number;
}

export interface Turn {
  readonly type: 'turn';
  readonly id: number;
  readonly key: string;
  readonly isGranted: boolean;
  readonly position: number;
}

export const OUTCOMES = [
  'committed',
  'conflict',
  'aborted',
  'failed',
  'unknown',
  'full',
  'unsupported',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Written {
  readonly type: 'written';
  readonly id: number;
  readonly key: string;
  readonly outcome: Outcome;
  readonly version: number;
  readonly position: number;
  /** What the store said, if it refused. */
  readonly reason: string;
}

export const REFUSALS = ['UNAVAILABLE', 'OVERLOADED', 'INVALID_CONFIG'] as const;

/** Only reads are refused one by one. Refusing a write would let a later one overtake its retry. */
export interface Refused {
  readonly type: 'refused';
  readonly id: number;
  readonly key: string;
  readonly code: (typeof REFUSALS)[number];
  readonly reason: string;
}

/** A committed write. Unlike a reply, it has the write's version even for a deletion. */
export interface Update extends Item {
  readonly type: 'update';
  /** The fence that this update lifts; 0 for none. */
  readonly fence: number;
}

/** A committed write that deletes every value in any of its scopes. */
export interface Invalidation {
  readonly type: 'invalidation';
  readonly scopes: readonly Scope[];
  readonly version: number;
  readonly fence: number;
}

export interface Fence {
  readonly type: 'fence';
  readonly key: string;
  /** If the fence is on these, its key means nothing. */
  readonly scopes: readonly Scope[] | null;
  readonly fence: number;
}

export interface Lift {
  readonly type: 'lift';
  readonly key: string;
  readonly fence: number;
}

/** The cache has reattached and may have missed updates: watchers must read again. */
export interface Resync {
  readonly type: 'resync';
}

export const END_REASONS = [
  'gap',
  'silence',
  'forgotten',
  'parent-lost',
  'orphaned',
  'overloaded',
  'closing',
  'protocol',
  'left',
  'disconnected',
] as const;
export type EndReason = (typeof END_REASONS)[number];

export interface End {
  readonly type: 'end';
  readonly reason: EndReason;
}

export interface Ready {
  readonly type: 'ready';
}

export type Reply = Value | Page | Turn | Written | Refused;
export const REPLIES = ['value', 'page', 'turn', 'written', 'refused'] as const;
export type News = Update | Invalidation | Fence | Lift;
export type Down = Attached | Grant | Reply | News | Resync | End | Ready;
export type Message = Up | Down;
export type MessageType = Message['type'];

/** The `seq` of `detach`, `end`, `probe` and `ready`, which must work without a healthy link. */
export const UNSEQUENCED = 0;

/** Consecutive messages of one link. `peer` is the other end, whichever way it travels. */
export interface BatchOf<M extends Message> {
  readonly type: M extends Up ? 'up' : 'down';
  readonly peer: string;
  readonly link: string;
  /** The number of the first message, counting from 1. */
  readonly seq: number;
  readonly messages: M[];
}

export type Batch = BatchOf<Up> | BatchOf<Down>;

export function keyOf(message: Message): string | undefined {
  return 'key' in message ? message.key : undefined;
}
