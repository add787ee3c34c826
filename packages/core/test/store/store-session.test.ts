import { expect, test } from 'vitest';
import { parseConfig, systemClock } from '../../src/index.ts';
import { LIMITS } from '../../src/protocol/limits.ts';
import type { Page } from '../../src/runtime/page.ts';
import { StoreSession } from '../../src/runtime/store-session.ts';
import { memoryStore } from '../../src/store/memory-store.ts';

test('an inspection finds every value, and passes few deletions for each page', async () => {
  const store = await memoryStore().open(parseConfig({ store: 'memory' }));
  const rows = Array.from({ length: 6 * LIMITS.itemsPerPage }, (_, index) => {
    const value = index < 3 ? 'x'.repeat(LIMITS.bytesPerPage / 2) : index % 1500 ? null : '1';
    return { key: String(index).padStart(5, '0'), value, version: index + 1, expiresAt: 0 };
  });
  await store.commit({ rows, receipts: [], position: rows.length, at: 0 });

  const session = new StoreSession(store, systemClock, () => true);
  const pages: Page[] = [];
  do pages.push(await session.page(pages.at(-1)?.cursor));
  while (pages.at(-1)?.cursor !== undefined);
  await session.close();

  const keys = pages.flatMap(({ items }) => items.map(({ key }) => key));
  expect(keys).toEqual(['00000', '00001', '00002', '01500', '03000']);
  const ends = pages.map(({ cursor }) => Number(cursor ?? rows.length - 1));
  const strides = ends.map((end, at) => end - (ends[at - 1] ?? -1));
  expect(Math.max(...strides)).toBe(LIMITS.itemsPerPage);
});
