import type { CallTrace, DeleteOptions, Entry, InvalidateOptions, LoadOptions } from './api.ts';
import type { ReadOptions, WriteOptions, WriteResult } from './api.ts';
import { CacheClient } from './cache-client.ts';
import { isObserved, observe, observeBulk, partsOf } from './channel.ts';

const isFound = (result: unknown): boolean => result !== undefined;

/**
 * A client whose calls are published on the tracing channel. The hot calls make no closure of their
 * own, because V8 would allocate for it even while nobody listens.
 */
export class ObservedClient<V> extends CacheClient<V> {
  override get<T = V>(key: string, options?: ReadOptions): Promise<T | undefined> {
    return isObserved() ? this.#observeGet(key, options) : super.get(key, options);
  }

  override getEntry<T = V>(key: string, options?: ReadOptions): Promise<Entry<T> | undefined> {
    if (!isObserved()) return super.getEntry(key, options);
    return observe(about('getEntry', key), () => super.getEntry<T>(key, options), isFound);
  }

  override getMany<T = V>(
    keys: readonly string[],
    options?: ReadOptions,
  ): Promise<(T | undefined)[]> {
    if (!isObserved()) return super.getMany(keys, options);
    const parts = Array.isArray(keys) ? keys.map(partsOf) : [];
    return observe(
      { operation: 'getMany', namespace: parts[0]?.namespace, keys: parts.map(({ key }) => key) },
      () => super.getMany<T>(keys, options),
      (values) => values.every(isFound),
    );
  }

  override getOrSet<T extends V | undefined = V>(
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options?: LoadOptions<Exclude<T, undefined>>,
  ): Promise<T> {
    return isObserved()
      ? this.#observeGetOrSet(key, loader, options)
      : super.getOrSet(key, loader, options);
  }

  override set<T extends V = V>(
    key: string,
    value: T,
    options?: WriteOptions<T>,
  ): Promise<WriteResult> {
    if (!isObserved()) return super.set(key, value, options);
    return observe(about('set', key), () => super.set(key, value, options));
  }

  override delete(key: string, options?: DeleteOptions): Promise<WriteResult> {
    if (!isObserved()) return super.delete(key, options);
    return observe(about('delete', key), () => super.delete(key, options));
  }

  override invalidate(
    given: string | readonly string[],
    options?: InvalidateOptions,
  ): Promise<WriteResult> {
    const tags = typeof given === 'string' ? [given] : given;
    return observeBulk({ operation: 'invalidate', tags }, '', () =>
      super.invalidate(given, options),
    );
  }

  override clear(options?: InvalidateOptions): Promise<WriteResult> {
    return observeBulk({ operation: 'clear' }, '', () => super.clear(options));
  }

  override sync(options?: InvalidateOptions): Promise<void> {
    return observeBulk({ operation: 'sync' }, '', () => super.sync(options));
  }

  #observeGet<T>(key: string, options?: ReadOptions): Promise<T | undefined> {
    return observe(about('get', key), () => super.get<T>(key, options), isFound);
  }

  #observeGetOrSet<T extends V | undefined>(
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options?: LoadOptions<Exclude<T, undefined>>,
  ): Promise<T> {
    const trace = about('getOrSet', key);
    const load = (): Promise<T> => observe(about('load', key), () => loader(key));
    return observe(
      trace,
      () => super.getOrSet(key, typeof loader === 'function' ? load : loader, options, trace),
      // Unless the call has noted otherwise.
      () => true,
    );
  }
}

function about(operation: CallTrace['operation'], key: string): CallTrace {
  return { operation, ...partsOf(key) };
}
