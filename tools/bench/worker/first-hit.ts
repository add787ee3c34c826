// A whole program: it makes a cache in memory, loads a value, reads it again and says so.
const loader = (): string => 'loaded';
const wrongLoader = (): string => 'loaded again';

const PROGRAMS: Readonly<Record<string, () => Promise<unknown>>> = {
  nothing: async () => loader(),
  async cachetree() {
    const { createCache } = await import('cachetree');
    const cache = await createCache();
    await cache.getOrSet('key', loader);
    return cache.getOrSet('key', wrongLoader);
  },
  async bentocache() {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const store = bentostore().useL1Layer(memoryDriver());
    const cache = new BentoCache({ default: 'store', stores: { store } });
    await cache.getOrSet({ key: 'key', factory: loader });
    return cache.getOrSet({ key: 'key', factory: wrongLoader });
  },
};

console.log(await PROGRAMS[process.argv[2] ?? '']?.());

export {};
