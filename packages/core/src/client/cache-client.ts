import { Observable, type Subscriber } from 'rxjs';
import { CachetreeError } from '../errors.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Change, Value } from '../protocol/messages.ts';
import type { Watcher } from '../roles/call.ts';
import type { NodeStatus } from '../roles/view.ts';
import { isShortKey, storedKey } from '../values/key.ts';
import { namespacePrefix } from '../values/tags.ts';
import type {
  Cache,
  CallTrace,
  DeleteOptions,
  Entry,
  InvalidateOptions,
  KeysOptions,
  LoadOptions,
  ReadOptions,
  Stats,
  WriteOptions,
  WriteResult,
} from './api.ts';
import { BulkCalls, toResult } from './bulk-calls.ts';
import type { Dispatcher } from './dispatcher.ts';
import { CLOSED, errorOf } from './failures.ts';
import { Loads } from './loads.ts';
import { lookUp } from './look-up.ts';
import { namespaceOf } from './namespace.ts';
import type { NearHits } from './near-hits.ts';
import { badOption, type OptionReader, type ReadTerms } from './options.ts';
import type { Parts } from './parts.ts';
import { inSubscribersContext } from './subscriber-context.ts';
import { KEY_AS_STORED, TRACE, type Traced } from './trace.ts';

export interface Connection extends Parts {
  readonly options: OptionReader;
  embeddedStatus(): NodeStatus | undefined;
  disconnect(): Promise<void>;
}

const NO_OPTIONS = {};
/** Each key is a call in flight, so lists go in parts that together leave room for other calls. */
const KEYS_AT_ONCE = LIMITS.callsPerClient / 4;
const SMALLEST_PART = 16;

/**
 * The client's outer face: it checks arguments, encodes values and hands out promises. The hot
 * calls are not `async`, which would wrap each promise in another.
 */
export class CacheClient<V> implements Cache<V> {
  readonly #connection: Connection;
  readonly #dispatcher: Dispatcher;
  readonly #options: OptionReader;
  readonly #loads: Loads;
  readonly #bulk: BulkCalls;
  /** Not `takeUntil` on a subject, which takes quadratic time to let many observers go. */
  readonly #watching = new Set<Subscriber<never>>();
  readonly #toValue = ({ value }: Value): unknown => {
    this.#connection.tally.countRead(value !== null);
    return this.#connection.codec.decode(value);
  };
  #near: NearHits | undefined;
  #closing: Promise<void> | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#dispatcher = connection.dispatcher;
    this.#options = connection.options;
    this.#near = connection.near;
    this.#loads = new Loads(connection);
    this.#bulk = new BulkCalls(
      this.#dispatcher,
      this.#options,
      this.#loads.crowds,
      connection.clock,
    );
  }

  get<T = V>(key: string, options?: ReadOptions): Promise<T | undefined> {
    try {
      return this.#get(key, this.#readTerms(options)) as Promise<T | undefined>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async getEntry<T = V>(
    key: string,
    options?: ReadOptions & Traced,
  ): Promise<Entry<T> | undefined> {
    const stored = options?.[KEY_AS_STORED] ? key : storedKey(key);
    const found = await this.#read(stored, this.#readTerms(options), (reply) => reply);
    const { version, source, isStale } = found;
    const entry = { value: this.#toValue(found) as T, version, source };
    return found.value === null ? undefined : isStale ? { ...entry, stale: true } : entry;
  }

  async getMany<T = V>(keys: readonly string[], options?: ReadOptions): Promise<(T | undefined)[]> {
    if (!Array.isArray(keys)) throw new CachetreeError('INVALID_KEY', 'keys must be an array');
    for (const key of keys) storedKey(key);
    const terms = this.#readTerms(options);
    const values = await (keys.length <= this.#partSize()
      ? this.#getAll(keys, terms)
      : this.#dispatcher.track(this.#getInParts([...keys], terms)));
    return values as (T | undefined)[];
  }

  getOrSet<T extends V | undefined = V>(
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options?: LoadOptions<Exclude<T, undefined>>,
    trace?: CallTrace,
  ): Promise<T> {
    try {
      if (typeof loader !== 'function') throw badOption('loader', loader, 'a function');
      const terms = this.#readTerms(options);
      const hit = this.#near?.get(isShortKey(key) ? key : storedKey(key), terms, false);
      return (hit ?? this.#load(key, loader, terms, options ?? NO_OPTIONS, trace)) as Promise<T>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  set<T extends V = V>(key: string, value: T, options?: WriteOptions<T>): Promise<WriteResult> {
    return this.#write(key, options, (stored, given) => this.#changeFor(stored, given)(value));
  }

  delete(key: string, options?: DeleteOptions): Promise<WriteResult> {
    return this.#write(key, options, (stored, given) => this.#options.blankChange(stored, given));
  }

  invalidate(tags: string | readonly string[], options?: InvalidateOptions): Promise<WriteResult> {
    return this.#bulk.invalidate(tags, options ?? NO_OPTIONS);
  }

  clear(options?: InvalidateOptions): Promise<WriteResult> {
    return this.#bulk.clear('', options ?? NO_OPTIONS);
  }

  keys(options?: KeysOptions): AsyncIterable<string> {
    return this.#bulk.keys('', options ?? NO_OPTIONS);
  }

  sync(options?: InvalidateOptions): Promise<void> {
    return this.#bulk.sync(options ?? NO_OPTIONS);
  }

  namespace<T = V>(name: string): Cache<T> {
    return namespaceOf(this as Cache as Cache<T>, this.#bulk, namespacePrefix('', name));
  }

  watch<T = V>(givenKey: string, traced?: Traced): Observable<T | undefined> {
    const values$ = new Observable<T | undefined>((subscriber) => {
      const key = storedKey(givenKey);
      if (this.#closing) throw errorOf('watch', key, CLOSED);
      const onEmit = traced?.[TRACE]?.();
      const client = this.#connection.clientId;
      const watcher: Watcher = {
        key,
        deliver: (answer, via) => {
          onEmit?.({ key, client, number: 0, requestId: 0, answer, via });
          try {
            if (answer.type === 'failure') throw errorOf('watch', key, answer);
            subscriber.next(
              this.#connection.codec.decode((answer as Value).value) as T | undefined,
            );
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
    return values$.pipe(inSubscribersContext);
  }

  token(): string {
    return String(this.#connection.floor.position);
  }

  stats(): Stats {
    const { tally, reach } = this.#connection;
    const { hits, misses, loads, fallbacks } = tally;
    const { entries = 0, bytes = 0 } = this.#connection.embeddedStatus() ?? {};
    return { hits, misses, loads, fallbacks, entries, bytes, connected: reach.isConnected };
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#near = undefined;
    const drained = this.#dispatcher.drain(this.#connection.timing.closingMs);
    // A watcher's `complete` may call `close` again, and must find this promise in place.
    await Promise.resolve();
    for (const subscriber of this.#watching) subscriber.complete();
    await drained;
    this.#loads.crowds.close();
    this.#dispatcher.flush();
    await this.#connection.disconnect();
  }

  #readTerms(options: ReadOptions | undefined): ReadTerms {
    if (options === undefined || options === null) return this.#options.plainRead;
    return this.#options.readTerms(options);
  }

  #get(key: string, terms: ReadTerms): Promise<unknown> {
    // Only a valid key can be in the cache, so a hit on a short one needs no check.
    const hit = this.#near?.get(isShortKey(key) ? key : storedKey(key), terms, true);
    return hit ?? this.#ask(key, terms);
  }

  #ask(key: string, terms: ReadTerms): Promise<unknown> {
    return this.#read(storedKey(key), terms, this.#toValue);
  }

  #read<T>(key: string, terms: ReadTerms, shape: (found: Value) => T): Promise<T> {
    if (terms.maxStaleMs === 0) return this.#dispatcher.read(key, terms, shape);
    return lookUp(this.#connection, key, terms, true).then(shape);
  }

  #getAll(keys: readonly string[], terms: ReadTerms): Promise<unknown[]> {
    return Promise.all(keys.map((key) => this.#get(key, terms)));
  }

  async #getInParts(keys: readonly string[], terms: ReadTerms): Promise<unknown[]> {
    const { clock } = this.#connection;
    const deadline = clock.now() + terms.timeoutMs;
    const parts: unknown[][] = [];
    for (let start = 0; start < keys.length;) {
      parts.push(await this.#getAll(keys.slice(start, (start += this.#partSize())), terms));
      terms = { ...terms, timeoutMs: Math.max(0, deadline - clock.now()), isFollowUp: true };
    }
    return parts.flat();
  }

  #partSize(): number {
    return Math.max(KEYS_AT_ONCE - this.#dispatcher.underWay, SMALLEST_PART);
  }

  #load(
    key: string,
    loader: (key: string) => unknown,
    terms: ReadTerms,
    options: WriteOptions<never>,
    trace: CallTrace | undefined,
  ): Promise<unknown> {
    const stored = storedKey(key);
    // Made before the loader runs, so that a wrong option does not cost a load.
    const changeFor = this.#changeFor(stored, options, true);
    const tags = this.#options.knownTags(options);
    const request = { key: stored, loader: () => loader(key), terms, tags, changeFor, trace };
    return this.#dispatcher.track(this.#loads.getOrSet(request));
  }

  #changeFor(
    key: string,
    options: WriteOptions<never>,
    isLoad = false,
  ): (value: unknown) => Change {
    const blank = this.#options.blankChange(key, options);
    const ttlMsOf = this.#options.ttl(options, isLoad);
    const tagsOf = this.#options.tags(options);
    const { codec } = this.#connection;
    return (value) => ({
      ...blank,
      value: codec.encode(value),
      ttlMs: ttlMsOf(value),
      tags: tagsOf(value),
    });
  }

  #write(
    key: string,
    options: WriteOptions<never> | undefined,
    changeOf: (key: string, options: WriteOptions<never>) => Change,
  ): Promise<WriteResult> {
    try {
      const stored = storedKey(key);
      const terms = this.#options.terms(options ?? NO_OPTIONS);
      const change = changeOf(stored, options ?? NO_OPTIONS);
      this.#loads.crowds.supersede(stored);
      return this.#dispatcher.write(change, terms, toResult);
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
