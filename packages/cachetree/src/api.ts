import type { ClientOptions, Config, Duration } from '@cachetree/core';

/** Bytes, or text such as `'256mb'` or `'unlimited'`. */
type Size = number | string;

/** With neither `store` nor `config`, the cache is this process's alone. */
export interface CreateCacheOptions extends ClientOptions {
  /**
   * `postgres://…` or `sqlite:PATH`. The processes that name it share the cache. `undefined` is
   * refused, so that an unset variable does not give each process a cache of its own.
   */
  readonly store?: string | undefined;
  /** A served tree's config, or its file. The cache is then an embedded L2 of that tree. */
  readonly config?: string | Config;
  /** How far behind a read can be. Every timeout derives from it. By default 2 s. */
  readonly lease?: Duration;
  /** What this process holds in memory. By default 100,000 entries and 256 MiB. */
  readonly maxEntries?: number | 'unlimited';
  readonly maxBytes?: Size;
  /** What the store holds. By default `1gb`, and `maxBytes` if there is no `store`. */
  readonly maxStoreBytes?: Size;
  /** By PostgreSQL table, the columns whose values are tags. Any change of a row invalidates them. */
  readonly track?: Readonly<Record<string, readonly string[]>>;
  /** Where this process listens while it leads: a port, a host, or `HOST:PORT`. */
  readonly listen?: number | string;
  /** Where the others reach it then, if not at its end of the connection to the store. */
  readonly advertise?: number | string;
  /** `false`: never be the database role. */
  readonly lead?: boolean;
}
