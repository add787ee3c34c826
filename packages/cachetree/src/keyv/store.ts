import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { CachetreeError, type Cache } from '@cachetree/core';

export interface KeyvCachetreeOptions {
  /** Every write resolves only once no process can serve the old value. Reads stay in memory. */
  readonly critical?: boolean;
}

/** What is kept for a key. This is a stored format. */
interface Held {
  /** What Keyv gave: text, unless its serialisation is off. */
  readonly data: unknown;
  /** By the writer's clock, as Keyv counts it. */
  readonly expires?: number;
  /** Only if the value is kept under a hash. */
  readonly key?: string;
}

/** Keyv 5 passes the results of `setMany` on to its caller, but declares that there are none. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type
type SetResults = boolean[] & void;

/** With the longest namespace, this stays within the 1 KiB that `keys` can give back. */
const LONGEST_PLAIN_BYTES = 500;

/**
 * A store for Keyv 5, which Keyv 6 bridges. Without all the `…Many` calls, 6 would not leave
 * namespaces to it. It emits nothing, as every failure is some call's rejection, and has no
 * `disconnect`, as the cache belongs to whoever made it.
 */
export class KeyvCachetree extends EventEmitter {
  /** Keyv 5 reads `url`, and offers `iterator` only if that names a database that it knows. */
  readonly opts = { dialect: 'cachetree', url: 'cachetree:memory,sqlite,postgres' };
  readonly #cache: Cache;
  readonly #critical: boolean | undefined;
  #namespace: string | undefined;
  #values: Cache<Held>;

  constructor(cache: Cache, { critical }: KeyvCachetreeOptions = {}) {
    super();
    if (typeof cache?.namespace !== 'function') {
      const hint = cache instanceof Promise ? 'a promise; await createCache()' : typeof cache;
      throw new CachetreeError('INVALID_CONFIG', `cache: expected a Cache, got ${hint}`);
    }
    this.#cache = cache;
    this.#critical = critical;
    this.#values = cache.namespace('keyv:');
  }

  get namespace(): string | undefined {
    return this.#namespace;
  }

  /** Keyv sets this, so each Keyv needs a store of its own. */
  set namespace(name: string | undefined) {
    this.#values = this.#cache.namespace(`keyv:${name ?? ''}`);
    this.#namespace = name;
  }

  async get<T>(key: string): Promise<T | undefined> {
    return liveData(await this.#values.get(placeOf(key)));
  }

  async getMany<T>(keys: string[]): Promise<(T | undefined)[]> {
    return (await this.#values.getMany(keys.map(placeOf))).map(liveData<T>);
  }

  async has(key: string): Promise<boolean> {
    return (await this.get(key)) !== undefined;
  }

  async hasMany(keys: string[]): Promise<boolean[]> {
    return (await this.getMany(keys)).map((data) => data !== undefined);
  }

  /** To Keyv, a `ttl` of 0 is none, and one below 0 has run out. */
  async set(key: string, data: unknown, ttl?: number): Promise<boolean> {
    const [place, critical] = [placeOf(key), this.#critical];
    if (ttl && ttl < 0) {
      await this.#values.delete(place, { critical });
    } else {
      const held = {
        data,
        ...(ttl && Number.isFinite(ttl) ? { expires: Date.now() + ttl } : {}),
        ...(place !== key && { key }),
      };
      await this.#values.set(place, held, { ttl: ttl === 0 ? undefined : ttl, critical });
    }
    return true;
  }

  async setMany(entries: { key: string; value: unknown; ttl?: number }[]): Promise<SetResults> {
    const writes = entries.map(({ key, value, ttl }) => this.set(key, value, ttl));
    return (await Promise.all(writes)) as SetResults;
  }

  /**
   * A write that needs the key to be absent tells whether it was. A read could be behind, and to
   * wait for one would let the caller's next `set` overtake the deletion.
   */
  async delete(key: string): Promise<boolean> {
    const place = placeOf(key);
    const [wasThere] = await Promise.all([
      this.#values.delete(place, { ifVersion: 0, critical: false }).then(() => false, isConflict),
      this.#values.delete(place, { critical: this.#critical }),
    ]);
    return wasThere;
  }

  async deleteMany(keys: string[]): Promise<boolean> {
    return (await Promise.all(keys.map((key) => this.delete(key)))).every(Boolean);
  }

  async clear(): Promise<void> {
    await this.#values.clear({ critical: this.#critical });
  }

  async *iterator<T>(): AsyncGenerator<[string, Awaited<T>], void> {
    const values = this.#values;
    for await (const place of values.keys()) {
      const held = await values.get(place);
      const data = liveData<Awaited<T>>(held);
      if (data !== undefined) yield [held?.key ?? place, data];
    }
  }
}

/** A copy can outlive `expires`. If Keyv saw it, it would delete the key, whatever that holds now. */
function liveData<T>(held: Held | undefined): T | undefined {
  return held && Date.now() < (held.expires ?? Infinity) ? (held.data as T) : undefined;
}

/**
 * The cache would hash a long key too, but `iterator` could then neither read nor name it. What sorts
 * before "$" may look like a hash, or begin with the mark of an inner namespace.
 */
function placeOf(key: string): string {
  if (typeof key !== 'string') return key;
  if (key >= '$' && Buffer.byteLength(key) <= LONGEST_PLAIN_BYTES) return key;
  return `#${createHash('sha256').update(key, 'utf16le').digest('base64url')}`;
}

function isConflict(error: unknown): true {
  if (error instanceof CachetreeError && error.code === 'CONFLICT') return true;
  throw error;
}
