import type { Cache } from '@cachetree/core';
import { Keyv, type KeyvOptions } from 'keyv';
import { KeyvCachetree, type KeyvCachetreeOptions } from './store.ts';

const READS = ['get', 'getMany', 'getRaw', 'getManyRaw', 'has', 'hasMany', 'iterator'] as const;

/** A Keyv over the cache, whose failed writes reject and whose reads never delete. */
export function createKeyv<V = unknown>(
  cache: Cache,
  { critical, ...options }: Omit<KeyvOptions, 'store'> & KeyvCachetreeOptions = {},
): Keyv<V> {
  const store = new KeyvCachetree(cache, { critical });
  // Otherwise cache-manager reports a deletion that failed as done. Keyv 6 throws by itself.
  const keyv = new Keyv<V>({ throwOnErrors: true, ...options, store });
  keepReadsFromDeleting(keyv, store);
  return keyv;
}

/**
 * The store hides what has expired, but a value can expire while Keyv decodes it. Keyv then deletes
 * the key, and with it any newer write. So reads run on a view of it whose deletions do nothing.
 */
function keepReadsFromDeleting(keyv: Keyv, store: KeyvCachetree): void {
  const spare = async (): Promise<boolean> => false;
  const reader: Keyv = Object.assign(Object.create(keyv), { delete: spare, deleteMany: spare });
  // Keyv 5 has bound its iterator already.
  if ('generateIterator' in keyv) keyv.iterator = reader.generateIterator(() => store.iterator());
  for (const name of READS) Object.assign(keyv, { [name]: keyv[name]?.bind(reader) });
}
