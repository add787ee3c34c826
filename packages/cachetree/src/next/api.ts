// As much of Next.js 16.5's contracts as the handlers use, so that they need none of its types.

/** `expire` is how many seconds an old value may still be served. Without durations, none. */
export interface Durations {
  readonly expire?: number | undefined;
}

/** In seconds. */
export interface CacheControl {
  readonly revalidate: number | false;
  readonly expire: number | undefined;
}

export interface HandlerContext {
  readonly serverDistDir?: string | undefined;
  readonly _requestHeaders?: Readonly<Record<string, unknown>>;
}

export interface CallContext {
  readonly kind?: string;
  readonly tags?: readonly string[] | undefined;
  readonly softTags?: readonly string[] | undefined;
  readonly revalidate?: number | false | undefined;
  readonly cacheControl?: CacheControl | undefined;
}

/** A page, a route's response, an image, or the result of a `fetch` or of `unstable_cache`. */
export interface Content {
  readonly kind: string;
  readonly headers?: Readonly<Record<string, unknown>> | undefined;
  readonly revalidate?: number | false | undefined;
}

export interface CacheHandlerValue {
  readonly value: Content | null;
  readonly lastModified: number;
  readonly cacheControl?: CacheControl | undefined;
}

export interface CacheHandler {
  get(key: string, context?: CallContext): Promise<CacheHandlerValue | null>;
  set(key: string, value: Content | null, context?: CallContext): Promise<void>;
  revalidateTag(tags: string | readonly string[], durations?: Durations): Promise<void>;
  resetRequestCache(): void;
}

export interface UseCacheEntry {
  value: ReadableStream<Uint8Array>;
  tags: string[];
  /** When its function began, in milliseconds. The other times are spans in seconds. */
  timestamp: number;
  stale: number;
  revalidate: number;
  expire: number;
}

export interface UseCacheHandler {
  get(key: string, softTags?: readonly string[]): Promise<UseCacheEntry | undefined>;
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  refreshTags(): Promise<void>;
  getExpiration(tags: readonly string[]): Promise<number>;
  updateTags(tags: readonly string[], durations?: Durations): Promise<void>;
}
