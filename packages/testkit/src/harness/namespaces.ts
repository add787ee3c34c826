import type { Cache, KeysOptions } from '@cachetree/core';
import {
  NAMESPACE_END,
  NAMESPACE_START,
  namespacePrefix,
  storedKey,
} from '@cachetree/core/internal';

/** Namespaces inside each other, outermost first. With none, it is the cache itself. */
export type Namespace = readonly string[];

export function enter(cache: Cache, namespace: Namespace): Cache {
  return namespace.reduce((outer, name) => outer.namespace(name), cache);
}

export function prefixOf(namespace: Namespace): string {
  return namespace.reduce(namespacePrefix, '');
}

/** The key as commits, traces and snapshots have it. */
export function keyIn(namespace: Namespace, key: string): string {
  return storedKey(prefixOf(namespace) + key);
}

export async function listKeys(cache: Cache, options?: KeysOptions): Promise<string[]> {
  const keys: string[] = [];
  for await (const key of cache.keys(options)) keys.push(key);
  return keys;
}

/** A stored key for people to read: `shop/price`. */
export function showKey(stored: string): string {
  return stored.replaceAll(NAMESPACE_START, '').replaceAll(NAMESPACE_END, '/');
}
