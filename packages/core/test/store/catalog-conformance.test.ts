import { expect, test } from 'vitest';
import { storeConformance } from '../../src/conformance.ts';
import { catalogChecks } from '../../src/conformance/store-catalog.ts';
import type { Catalog } from '../../src/index.ts';
import { memoryStore } from '../../src/internal.ts';

const mistakes: Record<string, (catalog: Catalog) => Partial<Catalog>> = {
  'forgets its marks': () => ({ marks: [] }),
  'forgets the version of a swept mark': ({ marks }) => ({
    lastMarkVersion: Math.max(0, ...marks.map(({ version }) => version)),
  }),
  'finds a row as new as the mark': (catalog) => ({
    tagged: (marks, limit) =>
      catalog.tagged(
        marks.map((mark) => ({ ...mark, version: mark.version + 1 })),
        limit,
      ),
  }),
  'lists past its prefix': (catalog) => ({
    list: (range) => catalog.list({ ...range, prefix: '' }),
  }),
  'lists past its bytes': (catalog) => ({
    list: (range) => catalog.list({ ...range, bytes: Infinity }),
  }),
  'gives the newest first': (catalog) => ({
    oldest: async (limit) => (await catalog.oldest(limit)).reverse(),
  }),
  'never changes its size': ({ size }) => ({ size: { ...size } }),
};

async function runConformance(change: (catalog: Catalog) => Partial<Catalog>) {
  const cases = storeConformance(() => {
    const plugin = memoryStore();
    const open: typeof plugin.open = async (config) => {
      const store = await plugin.open(config);
      const changed = change(store.catalog!);
      const catalog = new Proxy(store.catalog!, {
        get: (real, name: keyof Catalog) => changed[name] ?? real[name],
      });
      return { ...store, catalog };
    };
    return { plugin: { ...plugin, open }, store: 'memory' };
  });
  for (const { name, run } of cases) if (name in catalogChecks) await run();
}

test('conformance passes a catalog with no mistake', async () => {
  await expect(runConformance(() => ({}))).resolves.toBeUndefined();
});

test.each(Object.entries(mistakes))('conformance fails a catalog that %s', async (_, mistake) => {
  await expect(runConformance(mistake)).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});
