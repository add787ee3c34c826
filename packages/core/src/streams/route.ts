import { Observable, type Subscription } from 'rxjs';
import { Broadcast } from './broadcast.ts';
import { operator } from './each.ts';

/**
 * Splits a hot stream by key, which by default is `type`. Unlike with a `filter` for each, an item
 * costs one look-up however many streams there are. The source runs while any has a subscriber.
 */
export function route<T, K>(
  source$: Observable<T>,
  keyOf?: (item: T) => K,
): (...keys: K[]) => Observable<T> {
  const routes = new Map<K, Broadcast<T>>();
  // Items mostly come in runs of one key.
  let [lastKey, lastMembers]: [K?, Broadcast<T>?] = [];
  const dispatch = operator<T, never>((out) => (item) => {
    if (out.closed) return;
    const key = keyOf ? keyOf(item) : (item as { type: K }).type;
    if (key !== lastKey || !lastMembers) lastMembers = routes.get((lastKey = key));
    lastMembers?.next(item);
  });
  let connection: Subscription | undefined;
  return (...keys) =>
    new Observable((subscriber) => {
      lastMembers = undefined;
      for (const key of keys) {
        const members = routes.get(key) ?? new Broadcast<T>();
        routes.set(key, members);
        members.join(subscriber);
      }
      connection ??= source$.pipe(dispatch).subscribe({
        error: (error: unknown) => routes.forEach((members) => members.error(error)),
      });
      return () => {
        for (const key of keys) if (routes.get(key)?.isEmpty) routes.delete(key);
        if (routes.size > 0) return;
        connection?.unsubscribe();
        connection = undefined;
      };
    });
}

/** Gives the stream of the items that have any of these types. */
export type ByType<T extends { readonly type: string }> = <Type extends T['type']>(
  ...types: readonly Type[]
) => Observable<T & { readonly type: Type }>;

export function byType<T extends { readonly type: string }>(source$: Observable<T>): ByType<T> {
  return route(source$) as ByType<T>;
}
