import type { Config } from '../config/config.ts';
import type { Clock } from './clock.ts';

/** A plugin that opens stores. The config's `store` picks one by the text before its first colon. */
export interface StorePlugin {
  readonly kind: 'store';
  readonly name: string;
  /**
   * Takes sole ownership of the store at `config.store`, creating it if need be. Rejects with
   * `UNAVAILABLE` if trying again may help (another owner lives, the server is down), and with
   * `INVALID_CONFIG` if not (a newer schema, a wrong password, not a cachetree store).
   */
  open(config: Config): Promise<Store>;
  /**
   * As `open`, but it waits while another owner lives. It takes over at once from one that has closed
   * or died, and within two terms from one that has stopped calling `confirm`. Only what the store
   * itself sees may decide that. Without this, a standby tries `open` every eighth of a term.
   */
  standBy?(config: Config, waiting: Waiting): Promise<Store>;
  /**
   * Makes a new, empty store for `cachetree run` and `simulate`, which never open `config.store`.
   * Returns the `store` text that opens it, and a way to remove it.
   */
  scratch?(config: Config): Promise<{ readonly store: string; dispose(): Promise<void> }>;
}

export interface Waiting {
  /** When it fires, the wait rejects and frees all that it held. */
  readonly signal: AbortSignal;
  readonly clock: Clock;
}

/**
 * One period of ownership of a store. The database role makes one call at a time, and decides
 * everything itself: a store only keeps what it is given.
 *
 * Any rejection means that ownership or a commit's fate is in doubt. The role then closes the
 * store, opens it again and starts a new epoch. Every call must settle, so give each a timeout.
 */
export interface Store {
  readonly opened: OpenedStore;
  /** True if `load` and `scan` heed their last arguments. Otherwise only counts bound a call. */
  readonly boundsBytes?: boolean;
  /** Needed for tags, `clear`, `keys` and `maxStoreBytes`. A store with one also bounds bytes. */
  readonly catalog?: Catalog;
  /**
   * The entries that the store held when it was opened, in order. A store that has this keeps each
   * group's `logged`, and so lets caches stay warm from one owner to the next.
   */
  readonly log?: readonly LogEntry[];
  /**
   * What outside transactions have appended, and no commit has drained: all that they had committed
   * when the call began, unless that is past a limit. Needs a `catalog`.
   */
  readOutbox?(limits: { readonly entries: number; readonly bytes: number }): Promise<Outbox>;
  /** Checks ownership, and durably records the longest lease that may now be running. */
  confirm(leaseMs: number): Promise<void>;
  /** Rejects, rather than answers, once another owner may have written. */
  load(keys: readonly string[], clients: readonly string[], wanted?: Wanted): Promise<Loaded>;
  /** One durable transaction, which also checks ownership. */
  commit(group: CommitGroup): Promise<CommitResult>;
  /** Forgets old bookkeeping, in bounded steps. A store that cannot write skips that part. */
  sweep(request: SweepRequest): Promise<Swept>;
  /**
   * Up to `limit` rows that have a value, in a fixed order, starting after the key `after`. The
   * page ends early with the row that brings its values to `bytes`, as UTF-8.
   */
  scan(after: string | undefined, limit: number, bytes?: number): Promise<Row[]>;
  /**
   * For a store that was put back from a backup. In one transaction it moves the position and the
   * horizon above any version given before, empties the log, and marks the scope `''`, of every
   * tagged value. It resolves to the new position. The caller then closes the store.
   */
  restore?(): Promise<number>;
  /** Gives up ownership. Never rejects. */
  close(): Promise<void>;
}

export interface OpenedStore {
  /** The last committed version; 0 if there is none. */
  readonly position: number;
  /** The highest version among forgotten deletions; 0 if there is none. */
  readonly horizon: number;
  /** What `confirm` last recorded; 0 for a new durable store; `undefined` if it cannot be known. */
  readonly leaseMs: number | undefined;
}

/** Keys and values are opaque, well-formed Unicode. They may be empty, or hold NUL. */
export interface Row {
  readonly key: string;
  /** `null` marks a recent deletion. */
  readonly value: string | null;
  readonly version: number;
  /** Wall time in whole milliseconds; 0 for never. */
  readonly expiresAt: number;
  /**
   * The size, as UTF-8, of a value that `load` did not want, or that a later row of its group
   * replaces. `value` is then `''`.
   */
  readonly withheldBytes?: number;
  /** Only for a store with a catalog. A tag is not empty, holds no NUL, and is not repeated. */
  readonly tags?: readonly string[];
  readonly isEvictable?: boolean;
}

/**
 * Ways to find rows other than by key. A store that has one gives back the `tags` and `isEvictable`
 * of every row that has them, and heeds all of a `CommitGroup`. Rows come with values withheld.
 */
export interface Catalog {
  /** The marks that the store held when it was opened. */
  readonly marks: readonly Mark[];
  /** The highest version of any mark committed before it was opened; 0 if there was none. */
  readonly lastMarkVersion: number;
  /** As of the last commit. */
  readonly size: StoreSize;
  /**
   * The first `limit` rows, deletions too, whose keys begin with `prefix` and are not before `from`,
   * in the order of `scan`. The page may end early only with the row that takes it past `bytes`, of
   * keys and tags, and then says `hasMore`, as it does when it is full.
   */
  list(range: KeyRange): Promise<Listed>;
  /** Up to `limit` pairs of a mark's scope and a key whose row has it as a tag, and is older. */
  tagged(marks: readonly Mark[], limit: number): Promise<{ tag: string; key: string }[]>;
  /** Up to `limit` evictable rows, lowest version first, each with its share of `size`. */
  oldest(limit: number): Promise<{ key: string; version: number; bytes: number }[]>;
}

export interface KeyRange {
  readonly prefix: string;
  /** It begins with `prefix`. */
  readonly from: string;
  readonly limit: number;
  readonly bytes: number;
}

export interface Listed {
  readonly rows: readonly Row[];
  readonly hasMore: boolean;
}

/** The last invalidation of a scope, which is opaque text as a key is. It covers older rows only. */
export interface Mark {
  readonly scope: string;
  readonly version: number;
}

/** About the room that rows with values take. */
export interface StoreSize {
  readonly keptBytes: number;
  readonly evictableBytes: number;
}

export interface Outbox {
  /** An id is the store's own, and says nothing of order. With `isBacklog`, tags may be left out. */
  readonly entries: readonly { readonly id: string; readonly tags: readonly string[] }[];
  /** There are more entries, or more bytes of tags, than the limits allow. */
  readonly isBacklog: boolean;
}

/** Which values a `load` should fetch. It withholds any other, without reading it. */
export interface Wanted {
  /** One for each key, of which none is repeated: the largest value wanted, in bytes as UTF-8. */
  readonly bytes: readonly number[];
  /** Wall time in whole milliseconds. A value with `0 < expiresAt <= now` is not wanted. */
  readonly now: number;
}

/** The outcomes of some of one client's writes, kept so that a retry is not committed again. */
export interface Receipt {
  readonly client: string;
  /** The highest write number that `body` speaks of. */
  readonly highest: number;
  /** Storing this receipt deletes the client's earlier ones whose `highest` is below this. */
  readonly settledBelow: number;
  readonly body: string;
}

/** What one commit changed. `body` is opaque, well-formed Unicode without NUL. */
export interface LogEntry {
  /** Above that of every entry that the store holds. */
  readonly number: number;
  readonly body: string;
}

export interface Loaded {
  /** One for each key asked for, in that order. Expired rows and recent deletions are included. */
  readonly rows: readonly (Row | undefined)[];
  /** Every receipt kept for the clients asked for, in any order. */
  readonly receipts: readonly Receipt[];
}

export interface CommitGroup {
  /**
   * A key may appear more than once. Its last row wins, and is all that need be written. They are
   * in order of version, but for the deletion of a row that a mark covers, which has that mark's.
   */
  readonly rows: readonly Row[];
  /** At most one for each client. */
  readonly receipts: readonly Receipt[];
  /** The store's position after this group. */
  readonly position: number;
  /** Wall time in whole milliseconds, from which deletions and receipts age. */
  readonly at: number;
  /** Each replaces any earlier mark of its scope. No scope appears twice here and in `sweptMarks`. */
  readonly marks?: readonly Mark[];
  /** The scopes whose marks cover no row any more, and are to be forgotten. */
  readonly sweptMarks?: readonly string[];
  /** The ids of the outbox entries to remove, from the last `readOutbox`. */
  readonly drained?: readonly string[];
  /** To be appended to the log. With `keepFrom`, the entries with a lower number are deleted. */
  readonly logged?: LogEntry & { readonly keepFrom?: number };
}

/** `committed: false` promises that nothing was written, and that the store is still owned. */
export type CommitResult =
  { readonly committed: true } | { readonly committed: false; readonly reason: string };

/** Times are wall time in whole milliseconds. */
export interface SweepRequest {
  /** Report up to `limit` keys with `0 < expiresAt <= now`. The role deletes them itself. */
  readonly now: number;
  readonly limit: number;
  /** Forget deletions made before this time, and those with a version up to `deletionsThrough`. */
  readonly deletionsBefore: number;
  readonly deletionsThrough: number;
  readonly receiptsBefore: number;
}

export interface Swept {
  readonly expired: readonly string[];
  /** As in `OpenedStore`, and durable together with the forgetting. */
  readonly horizon: number;
  /** The step ended with more left to forget, so the next sweep should come at once. */
  readonly hasMore?: boolean;
}
