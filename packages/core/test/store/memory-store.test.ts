import { describe, expect, test } from 'vitest';
import { storeConformance } from '../../src/conformance.ts';
import { parseConfig, type Store } from '../../src/index.ts';
import { memoryStore } from '../../src/internal.ts';

describe('conformance', () => {
  const cases = storeConformance(() => ({ plugin: memoryStore(), store: 'memory' }));
  for (const { name, run } of cases) test(name, run);
});

test('the lease is unknown until one is confirmed', async () => {
  const plugin = memoryStore();
  await (await plugin.open(parseConfig({}))).close();
  expect((await plugin.open(parseConfig({}))).opened.leaseMs).toBeUndefined();
});

const mistakes: Record<string, (store: Store) => Partial<Store>> = {
  'drops receipts': (store) => ({ commit: (group) => store.commit({ ...group, receipts: [] }) }),
  'normalises keys': (store) => ({
    load: (keys, ...rest) =>
      store.load(
        keys.map((key) => key.normalize()),
        ...rest,
      ),
  }),
  'keeps 32 bits of its position': (store) => ({
    commit: (group) => store.commit({ ...group, position: group.position >>> 0 }),
  }),
  'withholds nothing': (store) => ({ load: (keys, clients) => store.load(keys, clients) }),
  'scans past its bytes': (store) => ({ scan: (after, limit) => store.scan(after, limit) }),
  'hides its backlog': (store) => ({
    sweep: async (request) => ({ ...(await store.sweep(request)), hasMore: false }),
  }),
  'confirms nothing': () => ({ confirm: async () => {} }),
  'forgets deletions early': (store) => ({
    sweep: (request) => store.sweep({ ...request, deletionsBefore: request.deletionsBefore + 1 }),
  }),
};

async function runConformance(change: (store: Store) => Partial<Store>) {
  const cases = storeConformance(() => {
    const plugin = memoryStore();
    const open: typeof plugin.open = async (config) => {
      const store = await plugin.open(config);
      return { ...store, ...change(store) };
    };
    return { plugin: { ...plugin, open, standBy: undefined }, store: 'memory' };
  });
  for (const { run } of cases) await run();
  return cases;
}

test.each(Object.entries(mistakes))('conformance fails a store that %s', async (_, mistake) => {
  await expect(runConformance(mistake)).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});

test('conformance passes a store that does not claim to bound bytes', async () => {
  const passing = runConformance((store) => ({
    boundsBytes: undefined,
    catalog: undefined,
    load: (keys, clients) => store.load(keys, clients),
    scan: (after, limit) => store.scan(after, limit),
    sweep: (request) => store.sweep(request).then(({ expired, horizon }) => ({ expired, horizon })),
  }));
  await expect(passing).resolves.toBeDefined();
});
