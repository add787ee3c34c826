import { Observable, type Subscriber } from 'rxjs';
import { CachetreeError } from '../errors.ts';
import type { Clock } from '../ports/clock.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Change, Value, Written } from '../protocol/messages.ts';
import type { Watcher } from '../roles/client/call.ts';
import type { Floor } from '../roles/client/floor.ts';
import { decodeValue, encodeValue } from '../values/codec.ts';
import { checkKey } from '../values/key.ts';
import type {
  Cache,
  DeleteOptions,
  Entry,
  LoadOptions,
  ReadOptions,
  WriteOptions,
  WriteResult,
} from './api.ts';
import type { Dispatcher } from './dispatcher.ts';
import { CLOSED, errorOf } from './failures.ts';
import { Loads } from './loads.ts';
import type { NearHits } from './near-hits.ts';
import { badOption, changeOf, readTermsOf, termsOf, type ReadTerms } from './options.ts';
import { TRACE, type Traced } from './trace.ts';

export interface Connection {
  readonly clientId: string;
  readonly clock: Clock;
  readonly floor: Floor;
  readonly dispatcher: Dispatcher;
  readonly near: NearHits | undefined;
  readonly defaultTimeoutMs: number;
  disconnect(): Promise<void>;
}

const NO_OPTIONS = {};
/** Each key is a call in flight, so a long list goes in parts that leave room for other calls. */
const KEYS_AT_ONCE = LIMITS.callsPerClient / 4;

const toValue = ({ value }: Value): unknown => (value === null ? undefined : decodeValue(value));
const toResult = ({ version }: Written): WriteResult => ({ version });
const toEntry = ({ value, version, source }: Value): Entry<unknown> | undefined =>
  value === null ? undefined : { value: decodeValue(value), version, source };

/**
 * The client's outer face: it checks arguments, encodes values and hands out promises. The hot
 * calls are not `async`, which would wrap each promise in another.
 */
export class CacheClient<V> implements Cache<V> {
  readonly #connection: Connection;
  readonly #dispatcher: Dispatcher;
  readonly #loads: Loads;
  readonly #plainRead: ReadTerms;
  /** Not `takeUntil` on a subject, which takes quadratic time to let many observers go. */
  readonly #watching = new Set<Subscriber<never>>();
  #near: NearHits | undefined;
  #closing: Promise<void> | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#dispatcher = connection.dispatcher;
    this.#near = connection.near;
    this.#loads = new Loads(connection.dispatcher, connection.clock);
    this.#plainRead = readTermsOf(NO_OPTIONS, connection.defaultTimeoutMs);
  }

  get<T = V>(key: string, options?: ReadOptions): Promise<T | undefined> {
    try {
      return this.#get(key, this.#readTerms(options)) as Promise<T | undefined>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async getEntry<T = V>(key: string, options?: ReadOptions): Promise<Entry<T> | undefined> {
    checkKey(key);
    const entry = await this.#dispatcher.read(key, this.#readTerms(options), toEntry);
    return entry as Entry<T> | undefined;
  }

  async getMany<T = V>(keys: readonly string[], options?: ReadOptions): Promise<(T | undefined)[]> {
    if (!Array.isArray(keys)) throw new CachetreeError('INVALID_KEY', 'keys must be an array');
    for (const key of keys) checkKey(key);
    const terms = this.#readTerms(options);
    const values = await (keys.length > KEYS_AT_ONCE
      ? this.#getInParts([...keys], terms)
      : this.#getAll(keys, terms));
    return values as (T | undefined)[];
  }

  getOrSet<T extends V | undefined = V>(
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options?: LoadOptions,
  ): Promise<T> {
    try {
      if (typeof loader !== 'function') throw badOption('loader', loader, 'a function');
      const terms = this.#readTerms(options);
      const hit = this.#near?.get(key, terms, false);
      if (hit) return hit as Promise<T>;
      checkKey(key);
      // Made before the loader runs, so that a wrong option does not cost a load.
      const blank = changeOf(key, '', options ?? NO_OPTIONS);
      const changeFor = (value: string): Change => ({ ...blank, value });
      return this.#loads.getOrSet({ key, loader, terms, changeFor }) as Promise<T>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  set<T extends V = V>(key: string, value: T, options?: WriteOptions): Promise<WriteResult> {
    return this.#write(key, () => encodeValue(value), options ?? NO_OPTIONS);
  }

  delete(key: string, options?: DeleteOptions): Promise<WriteResult> {
    return this.#write(key, () => null, options ?? NO_OPTIONS);
  }

  watch<T = V>(key: string, traced?: Traced): Observable<T | undefined> {
    return new Observable<T | undefined>((subscriber) => {
      checkKey(key);
      if (this.#closing) throw errorOf('watch', key, CLOSED);
      const onEmit = traced?.[TRACE]?.();
      const client = this.#connection.clientId;
      const watcher: Watcher = {
        key,
        deliver(answer, via) {
          onEmit?.({ key, client, number: 0, requestId: 0, answer, via });
          try {
            if (answer.type === 'failure') throw errorOf('watch', key, answer);
            subscriber.next(toValue(answer as Value) as T | undefined);
          } catch (error) {
            subscriber.error(error);
          }
        },
      };
      this.#dispatcher.submit({ type: 'watch', watcher });
      this.#watching.add(subscriber);
      return () => {
        this.#watching.delete(subscriber);
        this.#dispatcher.submit({ type: 'unwatch', watcher });
      };
    });
  }

  token(): string {
    return String(this.#connection.floor.position);
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#near = undefined;
    this.#dispatcher.isClosed = true;
    this.#loads.close();
    // A watcher's `complete` may call `close` again, and must find this promise in place.
    await Promise.resolve();
    for (const subscriber of this.#watching) subscriber.complete();
    this.#dispatcher.flush();
    await this.#connection.disconnect();
  }

  #readTerms(options: ReadOptions | undefined): ReadTerms {
    if (options === undefined || options === null) return this.#plainRead;
    return readTermsOf(options, this.#connection.defaultTimeoutMs);
  }

  #get(key: string, terms: ReadTerms): Promise<unknown> {
    // Only a valid key can be in the cache, so a hit needs no check.
    const hit = this.#near?.get(key, terms, true);
    if (hit) return hit;
    checkKey(key);
    return this.#dispatcher.read(key, terms, toValue);
  }

  #getAll(keys: readonly string[], terms: ReadTerms): Promise<unknown[]> {
    return Promise.all(keys.map((key) => this.#get(key, terms)));
  }

  async #getInParts(keys: readonly string[], terms: ReadTerms): Promise<unknown[]> {
    const { clock } = this.#connection;
    const deadline = clock.now() + terms.timeoutMs;
    const parts: unknown[][] = [];
    for (let start = 0; start < keys.length; start += KEYS_AT_ONCE) {
      const part = keys.slice(start, start + KEYS_AT_ONCE);
      const timeoutMs = Math.max(0, deadline - clock.now());
      parts.push(await this.#getAll(part, { ...terms, timeoutMs }));
    }
    return parts.flat();
  }

  #write(key: string, encode: () => string | null, options: WriteOptions): Promise<WriteResult> {
    try {
      checkKey(key);
      const terms = termsOf(options, this.#connection.defaultTimeoutMs);
      const change = changeOf(key, encode(), options);
      this.#loads.supersede(key);
      return this.#dispatcher.write(change, terms, toResult);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
