import type { CreateCacheOptions } from '../api.ts';
import type {
  CacheHandler,
  CacheHandlerValue,
  CallContext,
  Content,
  Durations,
  HandlerContext,
} from './api.ts';
import { backendFor } from './backend.ts';
import { buildIn, type Build } from './build.ts';
import { digest, now } from './common.ts';
import { Renders } from './renders.ts';

/** Makes Next.js render the page before it answers. */
const EXPIRED: CacheHandlerValue = { value: null, lastModified: -1 };

/** The class for `cacheHandler` in next.config: pages, routes, `fetch`, `unstable_cache` and images. */
export function createCacheHandler(
  options: CreateCacheOptions = {},
): new (context?: HandlerContext) => CacheHandler {
  const backend = backendFor(options);
  const lastMisses = new Map<string, number | undefined>();
  /** When a render fails, Next.js stores the old page again. That must not make it any newer. */
  const served = new WeakMap<Content, number>();

  return class implements CacheHandler {
    readonly #build: Build;
    readonly #isOnDemand: boolean;
    readonly #renders = new Renders(
      backend.position().catch(() => undefined),
      lastMisses,
    );

    constructor({ serverDistDir, _requestHeaders: headers }: HandlerContext = {}) {
      backend.serverFolder ??= serverDistDir;
      this.#build = buildIn(serverDistDir);
      const secret = headers?.['x-prerender-revalidate'];
      this.#isOnDemand = secret !== undefined && secret === this.#build.previewId;
    }

    async get(key: string, context: CallContext = {}): Promise<CacheHandlerValue | null> {
      const { kind, tags = [], softTags = [] } = context;
      const allTags = [...tags, ...softTags];
      const { found, position } = await backend.read<CacheHandlerValue>(this.#own(key), allTags);
      const answer = found && (found.isStale ? asStale(found.value, context) : found.value);
      if (found?.value.value) served.set(found.value.value, found.began);

      if (this.#isOnDemand && kind !== 'FETCH') {
        // `res.revalidate()` calls no `revalidateTag`, yet must outrank a render under way elsewhere.
        await backend.revalidate([pageTag(key)]);
        this.#renders.begin(key, await backend.position());
      } else if (kind !== 'IMAGE' && (!answer || isDue(answer, context))) {
        this.#renders.begin(key, position);
      }
      // Given `null` for such a page, Next.js would bring back the 404 of the build.
      const wasNotFound = this.#build.notFound.has(key.slice(key.indexOf('/$/') + 2));
      return answer ?? (kind === 'PAGES' && wasNotFound ? EXPIRED : null);
    }

    async set(key: string, value: Content | null, context: CallContext = {}): Promise<void> {
      const { cacheControl } = context;
      const stored = { value, lastModified: now(), cacheControl };
      // Nothing revalidates an image, and one handler serves them all for the life of the process.
      if (value?.kind === 'IMAGE') {
        return backend.write(this.#own(key), { value: stored, tags: [], began: 0 });
      }

      const isFetch = value?.kind === 'FETCH';
      const since = await this.#renders.end(
        key,
        isFetch ? digest(JSON.stringify(value)) : undefined,
      );
      if (since === undefined) return;
      const tags = [...(context.tags ?? []), ...(isFetch ? [] : tagsOfPage(key, value))];
      const entry = { value: stored, tags, began: (value && served.get(value)) ?? since };
      await backend.write(this.#own(key), entry, cacheControl?.expire, since);
    }

    revalidateTag(tags: string | readonly string[], durations?: Durations): Promise<void> {
      return backend.revalidate([tags].flat(), durations);
    }

    resetRequestCache(): void {
      // A handler lives for one request anyway.
    }

    #own(key: string): string {
      return `${this.#build.id} ${key}`;
    }
  };
}

function pageTag(key: string): string {
  return `_N_PAGE_${key}`;
}

function tagsOfPage(key: string, page: Content | null): string[] {
  const header = page?.headers?.['x-next-cache-tags'];
  return [pageTag(key), ...(typeof header === 'string' ? header.split(',') : [])];
}

/** The age in seconds at which Next.js renders an entry anew. */
function freshFor({ value, cacheControl }: CacheHandlerValue, context: CallContext): number {
  const seconds =
    value?.kind === 'FETCH' ? context.revalidate || value.revalidate : cacheControl?.revalidate;
  return typeof seconds === 'number' ? seconds : Infinity;
}

function isDue(entry: CacheHandlerValue, context: CallContext): boolean {
  return now() - entry.lastModified > freshFor(entry, context) * 1000;
}

/** Next.js tells staleness only by age, so the entry is made to look just too old. */
function asStale(entry: CacheHandlerValue, context: CallContext): CacheHandlerValue {
  const seconds = entry.value?.kind === 'FETCH' ? freshFor(entry, context) : Infinity;
  if (seconds < Infinity) return { ...entry, lastModified: now() - (seconds + 1) * 1000 };
  const cacheControl = { revalidate: 1, expire: entry.cacheControl?.expire };
  return { ...entry, cacheControl, lastModified: Math.min(entry.lastModified, now() - 1001) };
}
