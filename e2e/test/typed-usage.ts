// Never run. types.test.ts compiles it.
import { CachetreeError, connect, parseConfig, startTree } from '@cachetree/core';
import type { Cache, Entry, ErrorCode } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';
import type { Observable } from 'rxjs';

interface Product {
  name: string;
  price: number;
}

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** Compiles only if the argument has exactly this type, which rules out `any`. */
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare function findProduct(key: string): Promise<Product | undefined>;
declare const tea: Product;

const config = parseConfig({});
const plugins = [memory()];
const cache = await connect(config, { plugins });
const products = await connect<Product>(config, { plugins, embed: true });

export const n: number | undefined = await cache.get<number>('k');
exactly<unknown>()(await cache.get('k'));
exactly<Entry<Date> | undefined>()(await cache.getEntry<Date>('k', { critical: true }));
exactly<(string | undefined)[]>()(await cache.getMany<string>(['a', 'b'] as const));
exactly<Observable<boolean | undefined>>()(cache.watch<boolean>('k'));
exactly<number>()(await cache.getOrSet('k', async () => Math.random(), { ttl: '1 min' }));
exactly<string>()(await cache.getOrSet('k', (key) => key));
exactly<Product | undefined>()(await cache.getOrSet('k', findProduct));
exactly<number>()((await cache.set('k', new Map([[1n, new Date()]]), { timeout: 250 })).version);

exactly<Product | undefined>()(await products.get('k', { after: cache.token() }));
exactly<(Product | undefined)[]>()(await products.getMany(['k']));
exactly<Product>()(await products.getOrSet('k', () => tea));
exactly<Product | undefined>()(await products.getOrSet('k', findProduct));
exactly<Cache<Product>>()(await (await startTree(config, { plugins })).connect<Product>());
await products.set('k', tea, { critical: true, onSilence: 'abort', ifVersion: 0 });
await products.getOrSet('k', () => undefined);

exactly<Product>()(await cache.getOrSet('k', () => tea, { ttl: (product) => product.name.length }));
await cache.getOrSet('k', findProduct, { ttl: (product) => (product.name ? '1h' : null) });
await products.set('k', tea, { ttl: (product) => product.name.length, timeout: Infinity });
await connect(config, { plugins, serializer: JSON, results: 'copied', defaults: { ttl: null } });

// @ts-expect-error A miss has to be handled.
export const certain: Product = await products.get('k');
// @ts-expect-error The value is not a product.
await products.set('k', { name: 'tea' });
// @ts-expect-error Nor is the loader's.
await products.getOrSet('k', () => 5);
// @ts-expect-error A deletion has no time to live.
await cache.delete('k', { ttl: 5 });
// @ts-expect-error A load has its own condition.
await cache.getOrSet('k', () => 1, { ifVersion: 1 });
// @ts-expect-error Keys are strings.
await cache.get(5);

await cache.get('k').catch((error: unknown) => {
  if (error instanceof CachetreeError) exactly<ErrorCode>()(error.code);
});
