import { namespacePrefix } from '../values/tags.ts';
import type { Cache } from './api.ts';
import type { BulkCalls } from './bulk-calls.ts';
import { observeBulk } from './channel.ts';

/** A view of a client, in which every key has a prefix. It keeps nothing of its own. */
export function namespaceOf<V>(root: Cache<V>, bulk: BulkCalls, prefix: string): Cache<V> {
  // Whatever is wrong with an argument is for the client to say.
  const own = (key: string): string => (typeof key === 'string' ? prefix + key : key);
  return {
    get: (key, options) => root.get(own(key), options),
    getEntry: (key, options) => root.getEntry(own(key), options),
    getMany: (keys, options) => root.getMany(Array.isArray(keys) ? keys.map(own) : keys, options),
    getOrSet: (key, loader, options) =>
      root.getOrSet(own(key), typeof loader === 'function' ? () => loader(key) : loader, options),
    set: (key, value, options) => root.set(own(key), value, options),
    delete: (key, options) => root.delete(own(key), options),
    watch: (key, ...traced) => root.watch(own(key), ...traced),
    clear: (options) =>
      observeBulk({ operation: 'clear' }, prefix, () => bulk.clear(prefix, options ?? {})),
    keys: (options) => bulk.keys(prefix, options ?? {}),
    namespace: <T>(name: string) =>
      namespaceOf(root as Cache as Cache<T>, bulk, namespacePrefix(prefix, name)),
    invalidate: (tags, options) => root.invalidate(tags, options),
    sync: (options) => root.sync(options),
    token: () => root.token(),
    stats: () => root.stats(),
    close: () => root.close(),
  };
}
