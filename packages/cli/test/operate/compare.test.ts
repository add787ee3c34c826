// The races that an audit must see through, each staged in the one order that shows it.
import type { NodeStatus } from '@cachetree/core/internal';
import { expect, test } from 'vitest';
import { compareCache } from '../../src/operate/audit/compare.ts';

type Moment = [value: string | null, version: number, position: number, epoch?: string];

/** Each look at a node moves it on to its next moment, and it stays at the last. */
async function compare(story: { database: Moment[]; cache: Moment[] }) {
  let epochNow = 'first';
  const next = (moments: Moment[]) => {
    const [value, version, position, epoch = 'first'] = moments[0]!;
    if (moments.length > 1) moments.shift();
    return { item: { key: 'k', value, version }, status: { position, epoch } as NodeStatus };
  };
  const pages = compareCache('l1', {
    timeoutMs: 50,
    async read() {
      const { item, status } = next(story.database);
      epochNow = status.epoch;
      return [{ ...item, position: status.position }];
    },
    async ask(node) {
      if (node === 'db') return { status: { epoch: epochNow } as NodeStatus, items: [] };
      const { item, status } = next(story.cache);
      return { status, items: [item] };
    },
  });
  return (await pages.next()).value;
}

const FINE = { copies: 1, changing: 0, wrong: [] };
const OLD: Moment = ['old', 1, 1];
const NEW: Moment = ['new', 2, 2];

test('a cache that lags is given time to catch up', async () => {
  expect(await compare({ database: [NEW], cache: [OLD, OLD, NEW] })).toEqual(FINE);
});

test('a cache that never catches up is neither passed nor accused', async () => {
  await expect(compare({ database: [NEW], cache: [OLD] })).rejects.toThrow('did not catch up');
});

test('a copy that is still old once the cache has caught up is wrong', async () => {
  const { wrong } = await compare({ database: [NEW], cache: [OLD, ['old', 1, 2]] });
  expect(wrong).toMatchObject([{ copy: { value: 'old' }, truth: { value: 'new' } }]);
});

test('a key written and deleted between two reads of the database is no violation', async () => {
  const absentAt = (position: number): Moment => [null, 0, position];
  const database = [absentAt(2), absentAt(2), absentAt(4)];
  expect(await compare({ database, cache: [OLD, ['brief', 3, 3], absentAt(4)] })).toEqual(FINE);
});

test('a position from another epoch does not count as catching up', async () => {
  const restored: Moment = ['old', 1, 1, 'second'];
  const database = [restored];
  expect(await compare({ database, cache: [NEW, restored] })).toEqual(FINE);
  const stuck = compare({ database, cache: [NEW, NEW] });
  await expect(stuck).rejects.toThrow('in another epoch');
});

test('a key that is rewritten during every look is counted apart', async () => {
  const at = (version: number): Moment => [`v${version}`, version, version];
  const database = Array.from({ length: 11 }, (_, look) => at(10 * look + 10));
  const cache = Array.from({ length: 6 }, (_, look) => at(20 * look + 5));
  expect(await compare({ database, cache })).toEqual({ ...FINE, changing: 1 });
});
