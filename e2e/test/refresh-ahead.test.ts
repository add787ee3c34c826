import { expect } from 'vitest';
import { everywhere, slowLoader, TERM } from './rig.ts';

const AHEAD = { ttl: 10 * TERM, refreshAhead: 4 * TERM, tags: ['t'] };

/** A client that has loaded `k` as "old", which is now due for a refresh. */
async function due(rig, options = AHEAD) {
  const a = await rig.connect('l2-1-1', { defaults: options });
  await a.getOrSet('k', () => 'old');
  await rig.sleep(7 * TERM);
  return a;
}

everywhere((it) => {
  it.virtual('rule 35: near its end a value is returned, and loaded anew once', async (rig) => {
    const [a, loader] = [await due(rig), slowLoader()];
    for (let calls = 0; calls < 5; calls++) expect(await a.getOrSet('k', loader)).toBe('old');
    loader.finish('new');
    await rig.sleep(5 * TERM);
    expect([await a.getOrSet('k', loader), loader.runs]).toEqual(['new', 1]);
    expect(rig.committed('k')).toEqual(['old', 'new']);
    expect(a.stats()).toMatchObject({ hits: 6, misses: 1, loads: 2 });
  });

  it.virtual('rule 35: a value with no ttl is never refreshed', async (rig) => {
    const [a, loader] = [await due(rig, { refreshAhead: '1h' }), slowLoader()];
    expect([await a.getOrSet('k', loader), loader.runs]).toEqual(['old', 0]);
  });

  it.virtual('rule 35: a refresh does not overwrite an invalidation', async (rig) => {
    const [a, loader] = [await due(rig), slowLoader()];
    await a.getOrSet('k', loader);
    await (await rig.connect('l2-2-1')).invalidate('t');
    loader.finish('from before');
    await rig.sleep(TERM);
    expect(await a.get('k')).toBeUndefined();
  });

  it.virtual(
    'rule 35: one that fails leaves the value, and is not tried for each hit',
    async (rig) => {
      const a = await due(rig);
      let runs = 0;
      const failing = () => (runs++, Promise.reject(new Error('mine')));
      for (let calls = 0; calls < 20; calls++) {
        expect(await a.getOrSet('k', failing)).toBe('old');
        await rig.sleep(TERM / 10);
      }
      expect(runs).toBeGreaterThan(1);
      expect(runs).toBeLessThanOrEqual(4);
      expect(rig.warnings).toEqual([expect.stringMatching(/refresh failed.*mine/)]);
    },
  );

  it.virtual('rule 35: one that waits for its turn ends with its client', async (rig) => {
    const options = { ...AHEAD, exclusive: true };
    const [a, b, loader] = [await due(rig, options), await rig.connect('l2-2-1'), slowLoader()];
    for (const cache of [a, b])
      await cache.getOrSet('k', loader, options).then(() => rig.sleep(10));
    await Promise.all([b.close(), a.close()]);
    loader.finish('new');
    await rig.sleep(TERM);
    expect([loader.runs, rig.warnings]).toEqual([1, []]);
  });

  it.virtual('rule 35: with exclusive, one client refreshes for all', async (rig) => {
    const options = { ...AHEAD, exclusive: true };
    const [a, b, loader] = [await due(rig, options), await rig.connect('l2-2-1'), slowLoader()];
    await Promise.all([a, b].map((cache) => cache.getOrSet('k', loader, options)));
    await rig.sleep(TERM);
    loader.finish('new');
    await rig.sleep(TERM);
    expect([await b.get('k'), loader.runs]).toEqual(['new', 1]);
  });
});
