import type { Observable } from 'rxjs';
import type { Duration } from '../config/duration.ts';
import type { Serializer } from '../values/codec.ts';

export type { Serializer };

export interface CallOptions {
  /** Four lease terms by default, or `Infinity`. A write waits ten minutes at most. */
  readonly timeout?: Duration;
  readonly signal?: AbortSignal;
}

export interface ReadOptions extends CallOptions {
  /** Always ask the database. */
  readonly critical?: boolean;
  /** Any client's `token()`. The answer is at least as fresh as what that client had seen. */
  readonly after?: string;
  /** While the tree cannot be reached, an embedded L2 may answer this long past its lease. */
  readonly maxStale?: Duration;
}

export interface InvalidateOptions extends CallOptions {
  /** Commit only once no cache can serve the old value. */
  readonly critical?: boolean;
  /** What a critical write does about a silent cache: outwait its lease (the default), or abort. */
  readonly onSilence?: 'wait' | 'abort';
}

export interface DeleteOptions extends InvalidateOptions {
  /** Write only if the key is at this version; 0 means only if it is absent. */
  readonly ifVersion?: number;
  /** A `token()`. Write only if neither the key nor one of the tags has changed since. */
  readonly since?: string;
}

/** `null` and `Infinity` mean no expiry. */
export type Ttl = Duration | null;

export interface WriteOptions<T = unknown> extends DeleteOptions {
  /** The database deletes the key after this long. A function is called with the value. */
  readonly ttl?: Ttl | ((value: T) => Ttl);
  /** The value goes when one of these is invalidated. A function is called with the value. */
  readonly tags?: readonly string[] | ((value: T) => readonly string[]);
}

export interface LoadOptions<T = unknown>
  extends ReadOptions, Omit<WriteOptions<T>, 'ifVersion' | 'since'> {
  /** No failure of the cache fails the call. `timeout` then bounds its steps, and not the loader. */
  readonly fallback?: boolean;
  /** One loader runs in the whole tree, and the others wait for its value. */
  readonly exclusive?: boolean;
  /** With less than this left of its `ttl`, the value is returned, and loaded anew meanwhile. */
  readonly refreshAhead?: Duration;
}

/** `timeout` is for each page. */
export interface KeysOptions extends CallOptions {
  readonly prefix?: string;
}

export interface Entry<T> {
  readonly value: T;
  readonly version: number;
  /** The level that had the value. */
  readonly source: 'l2' | 'l1' | 'db';
  /** Set if only `maxStale` allowed this answer. */
  readonly stale?: true;
}

/** One client's counts since it connected, all its namespaces together. */
export interface Stats {
  /** Reads that found a value at any level, and those that found none. */
  readonly hits: number;
  readonly misses: number;
  /** Runs of a loader. */
  readonly loads: number;
  /** Calls that got a loader's value because the cache failed. */
  readonly fallbacks: number;
  /** What an embedded L2 holds; 0 without one. */
  readonly entries: number;
  readonly bytes: number;
  /** It has a parent, and an embedded L2 has a lease too. */
  readonly connected: boolean;
}

/** What the tracing channel `cachetree` publishes: one object for all the events of a call. */
export interface CallTrace {
  /** The call's name, or `load` for a run of a loader. */
  readonly operation:
    | 'get'
    | 'getEntry'
    | 'getMany'
    | 'getOrSet'
    | 'load'
    | 'set'
    | 'delete'
    | 'invalidate'
    | 'clear'
    | 'sync';
  /** The names of nested namespaces are joined by `/`. */
  readonly namespace: string | undefined;
  readonly key?: string;
  readonly keys?: readonly string[];
  readonly tags?: readonly string[];
  /** Of a read, once it is known. `getMany` hits only if every key does. */
  outcome?: 'hit' | 'miss' | 'fallback';
  result?: unknown;
  error?: unknown;
}

export interface WriteResult {
  readonly version: number;
}

/** One client's session with a tree. Every call rejects with a `CachetreeError`, never throws. */
export interface Cache<V = unknown> {
  /** The value, or `undefined` for an unknown key. It may be frozen. */
  get<T = V>(key: string, options?: ReadOptions): Promise<T | undefined>;
  getEntry<T = V>(key: string, options?: ReadOptions): Promise<Entry<T> | undefined>;
  /** The values in the order of the keys. Each is a read of its own: this is not a snapshot. */
  getMany<T = V>(keys: readonly string[], options?: ReadOptions): Promise<(T | undefined)[]>;
  /**
   * On a miss, runs `loader` once for all of this client's callers. Its value is stored unless it
   * is `undefined`, or the key or one of its tags changed in the meantime. Its error is passed on.
   */
  getOrSet<T extends V | undefined = V>(
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options?: LoadOptions<Exclude<T, undefined>>,
  ): Promise<T>;
  set<T extends V = V>(key: string, value: T, options?: WriteOptions<T>): Promise<WriteResult>;
  delete(key: string, options?: DeleteOptions): Promise<WriteResult>;
  /** Deletes, in one write, every value that has one of the tags. `x:*` stands for all of `x:…`. */
  invalidate(tags: string | readonly string[], options?: InvalidateOptions): Promise<WriteResult>;
  /** Deletes, in one write, every value of this cache and of the namespaces inside it. */
  clear(options?: InvalidateOptions): Promise<WriteResult>;
  /** A cache with keys of its own. It shares this one's tags, session and `close`. */
  namespace<T = V>(name: string): Cache<T>;
  /** The keys that have a value, read from the store in pages. This is not a snapshot. */
  keys(options?: KeysOptions): AsyncIterable<string>;
  /**
   * Afterwards this client sees every invalidation that SQL had committed before the call. With
   * `critical`, every cache does.
   */
  sync(options?: InvalidateOptions): Promise<void>;
  /** The current value, then later ones, never going back. It completes when the client closes. */
  watch<T = V>(key: string): Observable<T | undefined>;
  /** How far this client has seen, for another client's `after`. */
  token(): string;
  stats(): Stats;
  /** Lets calls in flight finish, releases an embedded cache's lease, and frees all sockets. */
  close(): Promise<void>;
}

export interface ClientOptions {
  /** Options for every call that does not give its own. */
  readonly defaults?: LoadOptions<never> & WriteOptions<never>;
  /** Encodes values in place of the built-in codec. */
  readonly serializer?: Serializer;
  /** `frozen`: read-only, on a miss as on a hit. `copied`: each caller's own to change. */
  readonly results?: 'frozen' | 'copied';
}

export interface ConnectOptions extends ClientOptions {
  /** The first parent to try: an L2, or with `embed` an L1. By default, one at random. */
  readonly via?: string;
  /** Run an L2 inside this process. */
  readonly embed?: boolean;
  /** The client's name in events and faults. Its embedded L2 is `NAME.l2`. */
  readonly name?: string;
}
