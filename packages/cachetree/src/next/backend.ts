import { AsyncResource } from 'node:async_hooks';
import type { Cache, CallOptions } from '@cachetree/core';
import { emitWarning, messageOf } from '@cachetree/core/internal';
import type { CreateCacheOptions } from '../api.ts';
import { createCache } from '../create-cache.ts';
import { formOf } from '../options.ts';
import type { Durations } from './api.ts';
import { Backlog, EVERY_TAG } from './backlog.ts';
import { isServing } from './build.ts';
import { digest, isConflict, ttlOf } from './common.ts';
import { ALL_ENTRIES, Entries, type Entry } from './entries.ts';
import { Marks, worstOf } from './marks.ts';

/** For each step of a read or a write, which a request is waiting for. */
const TIMEOUT_MS = 2000;
const WARNING_INTERVAL_MS = 60_000;
/** Compiling blocks the event loop for longer than a usual lease, and must not look like an outage. */
const ALONE: CreateCacheOptions = { lease: '1 min', defaults: { timeout: '4 min' } };

export interface Found<T> extends Entry<T> {
  readonly isStale: boolean;
}

export interface Lookup<T> {
  readonly found?: Found<T> | undefined;
  /** For a render that begins now. Without one, the store is out of reach. */
  readonly position?: number | undefined;
}

interface Opened {
  readonly cache: Cache;
  readonly entries: Entries;
  readonly marks: Marks;
}

const backends = new Map<string, Backend>();

/**
 * Handlers with the same options share one. With a cache each, a page could be rendered from data
 * that is older than the position it is stored under.
 */
export function backendFor(given: CreateCacheOptions): Backend {
  const options = isServing() ? given : ALONE;
  formOf(options);
  const id = JSON.stringify(options);
  const backend = backends.get(id) ?? new Backend(options);
  backends.set(id, backend);
  return backend;
}

/** What both handlers do. Only a wrong configuration makes a call reject. */
class Backend {
  /** Where the build is. Next.js tells only `cacheHandler`, which it makes before any render. */
  serverFolder: string | undefined;
  /** In a request's context, Next.js aborts a prerender that reads `Date` or a random number. */
  private readonly ownContext = new AsyncResource('cachetree.next');
  private readonly opened: Promise<Opened>;
  private readonly limit: CallOptions;
  private warnedAt = -Infinity;
  private readonly backlog = new Backlog(async (tag, expire) => {
    const { cache, marks } = await this.opened;
    if (!(await this.isInReach(cache))) throw new Error('the store is out of reach');
    if (tag === EVERY_TAG) await cache.invalidate(ALL_ENTRIES, { critical: true });
    else await marks.add(tag, expire);
  });

  constructor(options: CreateCacheOptions) {
    this.limit = { timeout: options.defaults?.timeout ?? TIMEOUT_MS };
    this.opened = createCache(options).then((root) => {
      const cache = root.namespace('next');
      return { cache, entries: new Entries(cache), marks: new Marks(cache) };
    });
    this.opened.catch((error: unknown) => this.warn('the cache cannot be opened', error));
  }

  /** How far this process has seen, if the store is in reach. */
  position(): Promise<number | undefined> {
    return this.run(async ({ cache }) => {
      // Only a read brings a token up to date.
      await this.probe(cache);
      return cache.stats().connected ? positionOf(cache) : undefined;
    });
  }

  read<T>(key: string, softTags: readonly string[]): Promise<Lookup<T>> {
    return this.run(async ({ cache, entries, marks }) => {
      if (!(await this.isInReach(cache))) return {};
      let found: Found<T> | undefined;
      try {
        const entry = await entries.read<T>(digest(key), this.limit);
        if (entry) {
          const tags = [...new Set([...entry.tags, ...softTags])];
          // The backlog first: a tag leaves it only once its mark can be read.
          const owed = this.backlog.stateOf(tags);
          const state = worstOf([owed, await marks.stateOf(tags, entry.began, this.limit)]);
          if (state !== 'gone') found = { ...entry, isStale: state === 'stale' };
        }
      } catch (error) {
        this.warn('an entry could not be read', error);
      }
      return { found, position: cache.stats().connected ? positionOf(cache) : undefined };
    });
  }

  /** With `since`, it gives way to any write of the key, or invalidation of a tag, after that. */
  write<T>(key: string, entry: Entry<T>, expire?: number, since?: number): Promise<void> {
    return this.run(async ({ cache, entries, marks }) => {
      const ttl = ttlOf(expire);
      if (ttl <= 0 || !(await this.isInReach(cache))) return;
      try {
        // Readers would ignore it anyway, but it would be in the way of a later render's write.
        if ((await marks.stateOf(entry.tags, entry.began, this.limit)) === 'gone') return;
        await entries.write(digest(key), entry, { ...this.limit, ttl, since: since?.toString() });
      } catch (error) {
        if (!isConflict(error)) this.warn('an entry was not stored', error);
      }
    });
  }

  /** Resolves once every instance knows, or once that has failed and is being tried again. */
  revalidate(tags: readonly string[], durations?: Durations): Promise<void> {
    // As in Next.js's own handlers, durations without `expire` set no deadline.
    const expire = durations ? Math.max(0, ttlOf(durations.expire) / 1000) : 0;
    const stored = this.ownContext.runInAsyncScope(() => this.backlog.add(tags, expire));
    return this.run(() => stored);
  }

  /** At most once a minute, as the cause may strike every request. */
  warn(what: string, error: unknown): void {
    if (performance.now() < this.warnedAt + WARNING_INTERVAL_MS) return;
    this.warnedAt = performance.now();
    emitWarning(`Next.js: ${what}: ${messageOf(error)}`);
  }

  private run<T>(work: (opened: Opened) => Promise<T>): Promise<T> {
    return this.ownContext.runInAsyncScope(() => this.opened.then(work));
  }

  private async isInReach(cache: Cache): Promise<boolean> {
    if (!cache.stats().connected) await this.probe(cache);
    return cache.stats().connected;
  }

  /** A read that waits for a link only while one is likely, and gives the warning for an outage. */
  private probe(cache: Cache): Promise<unknown> {
    const terms = { ...this.limit, fallback: true, exclusive: false };
    return cache.getOrSet('probe', () => undefined, terms);
  }
}

/** A token is the last version that its client has seen. */
function positionOf(cache: Cache): number {
  return Number(cache.token());
}
