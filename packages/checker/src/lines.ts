/** The lines of a history in format 1 or 2. Times are milliseconds on one clock. */
export type HistoryLine =
  RunLine | OpLine | LoadLine | CommitLine | TransactionLine | StateLine | FaultLine | EndLine;

export type NumberedLine = HistoryLine & { line: number };

interface Line {
  /** The line's number in its file. `readHistory` sets it; otherwise lines are counted from 1. */
  line?: number;
}

export interface RunLine extends Line {
  type: 'run';
  /** Format 2 adds tags, invalidations, loads and transactions. Its run line comes first. */
  format: 1 | 2;
  /** The lease term. */
  lease?: number;
  /** How long past its deadline a call may end. Default: an eighth of a lease term. */
  slack?: number;
  /** Promises that every call and commit is recorded, and that an `end` line closes the file. */
  complete?: 'end';
  /** The candidates for the database role besides `db`. */
  standbys?: readonly string[];
}

/** The values that an invalidation names: those that match any field. */
export interface Covers {
  /** `x:*` stands for every tag that starts with `x:`. */
  tags?: readonly string[];
  /** Of keys. The empty prefix covers everything. */
  prefixes?: readonly string[];
  /** Every value that has a tag. */
  tagged?: boolean;
}

export interface OpLine extends Line {
  type: 'op';
  id: string;
  client: string;
  /** A critical `sync` is a write that covers nothing. A plain one is no write. */
  op: 'read' | 'write' | 'delete' | 'cas' | 'invalidate' | 'sync';
  /** Empty for `invalidate` and `sync`. */
  key: string;
  /** The JSON value read or written. Missing means absent; `null` is a value. */
  value?: unknown;
  start: number;
  /** Only an `unknown` operation may lack it. */
  end?: number;
  outcome: 'ok' | 'conflict' | 'failed' | 'unknown';
  version?: number;
  critical?: boolean;
  /** The cache that answered. */
  via?: string;
  /** The level that had the value. */
  source?: 'l2' | 'l1' | 'db';
  /** The value that a `cas` required. Missing means absent, unless another condition is given. */
  expect?: unknown;
  /** The version that a `cas` required; 0 means absent. */
  ifVersion?: number;
  /** Since this position a `cas` required no change to its key or tags. May conflict spuriously. */
  unchangedSince?: number;
  ttl?: number;
  /** Of the value written. */
  tags?: readonly string[];
  /** This is the write by which a `getOrSet` stores its value. */
  loaded?: boolean;
  /** When the loader that made the written value began. */
  loaderStart?: number;
  /** For `invalidate`. */
  covers?: Covers;
  /** The position to which a plain `sync` brought its client. */
  position?: number;
  /** A position, from a token, that a read had to be at least as fresh as. */
  after?: number;
  /** How long past its lease the caller allowed a cache to answer, and whether one did. */
  maxStale?: number;
  stale?: boolean;
  /** The watch that emitted this read: `start` is the subscription and `end` the emission. */
  watch?: string;
  /** Default: four lease terms. */
  timeout?: number;
  /** The recorder knows that this call had to succeed. */
  calm?: boolean;
  /** The code of the error that ended the call. */
  error?: string;
}

/** A whole `getOrSet` that returned, or had to. Its reads and its write have their own lines. */
export interface LoadLine extends Line {
  type: 'load';
  id: string;
  client: string;
  key: string;
  start: number;
  end: number;
  critical?: boolean;
  /** What it returned. */
  value?: unknown;
  /** For a value that it found stored. */
  version?: number;
  /** For a value straight from a loader, stored or not: when that began, and the value's tags. */
  loaderStart?: number;
  tags?: readonly string[];
  /** As for a read. It is `stale` if any of its reads was. */
  maxStale?: number;
  stale?: boolean;
  /** The caller gave `fallback`. */
  fallback?: boolean;
  /** It turned to a loader with no answer from the cache. */
  fellBack?: boolean;
  /** The loader was that of another call. */
  shared?: boolean;
  /** The code with which the cache failed it. */
  error?: string;
}

/** Somebody's SQL transaction that invalidated tags. It committed between `start` and `end`. */
export interface TransactionLine extends Line {
  type: 'transaction';
  /** `x:*` stands for every tag that starts with `x:`. */
  tags: readonly string[];
  start: number;
  end: number;
}

export interface CommitLine extends Line {
  type: 'commit';
  version: number;
  /** Empty for an invalidation. */
  key: string;
  /** Missing for a deletion. */
  value?: unknown;
  /** When it became visible. Only an item present beforehand may lack it. */
  at?: number;
  /** The operation that asked for it. Items present beforehand and the database's own have none. */
  id?: string;
  critical?: boolean;
  ttl?: number;
  /** A deletion by time to live. */
  expired?: boolean;
  tags?: readonly string[];
  /** Makes it an invalidation. */
  covers?: Covers;
  /** An invalidation that the database took from the outbox. */
  drained?: boolean;
  /** A deletion that keeps the store within its bound. */
  evicted?: boolean;
  /** The standby that made it visible. Default: `db`. No check depends on it. */
  node?: string;
  /** Makes it a restore, or a promotion that lost commits: the store is again as at this position. */
  restoredTo?: number;
}

export interface StateEntry {
  key: string;
  /** Missing for a cached absence. */
  value?: unknown;
  version?: number;
}

/** What a node held once the run had settled. The store's owner is `db`. */
export interface StateLine extends Line {
  type: 'state';
  node: string;
  position?: number;
  entries: readonly StateEntry[];
}

/** No fault excuses a violation. A step of `db`'s clock moves when a time to live ends. */
export interface FaultLine extends Line {
  type: 'fault';
  at: number;
  until?: number;
  kind: string;
  nodes: readonly string[];
  /** For the kind `clock`: how far the wall clock of `nodes` stepped at `at`, for good. */
  by?: number;
}

/** Closes a history whose run line says `"complete":"end"`. */
export interface EndLine extends Line {
  type: 'end';
}
