import { firstValueFrom } from 'rxjs';
import { expect } from 'vitest';
import {
  everywhere,
  expectError,
  keysOf,
  PATIENT,
  range,
  SHORT_LEASE,
  TERM,
  TWO_L2S,
} from './rig.ts';

function watch({ until }, cache, key = 'k') {
  const values = [];
  const subscription = cache.watch(key).subscribe((value) => values.push(value));
  const reaches = (value) => until(() => values.length > 0 && values.at(-1) === value);
  return { values, subscription, reaches };
}

everywhere((it) => {
  it('watch gives the current value, then each later one', async (rig) => {
    const [a, b] = await rig.pair();
    const { values, reaches } = watch(rig, b);
    await reaches(undefined);
    await Promise.all([a.set('k', 1), a.set('other', 0), a.set('k', 2, { critical: true })]);
    await Promise.all([a.delete('k'), a.delete('k'), a.set('k', 3)]);
    await reaches(3);
    expect(values).toEqual([undefined, 1, 2, undefined, 3]);
    expect(await firstValueFrom(b.watch('k'))).toBe(3);
    expect(b.token()).toBe(a.token());
  });

  it('watch ends on unsubscribe and on close, and is refused afterwards', async (rig) => {
    const a = await rig.connect();
    const [first, second] = [watch(rig, a), watch(rig, a)];
    await second.reaches(undefined);
    first.subscription.unsubscribe();
    await a.set('k', 1);
    expect([first.values, second.values]).toEqual([[undefined], [undefined, 1]]);
    second.subscription.unsubscribe();
    await a.set('k', 2);
    expect(rig.received(a.id, 'update')).toHaveLength(1);
    const third = watch(rig, a);
    await a.close();
    expect(third.subscription.closed).toBe(true);
    await expectError(firstValueFrom(a.watch('k')), 'CLOSED');
  });

  it('a watcher may call the client that notifies it', async (rig) => {
    const a = await rig.connect();
    const { values, reaches } = watch(rig, a);
    a.watch('k').subscribe((count = 0) => count < 5 && a.set('k', count + 1));
    await reaches(5);
    expect(values).toEqual([undefined, 1, 2, 3, 4, 5]);
  });

  it('watch survives eviction', { cache: { maxEntries: 2 } }, async (rig) => {
    const [a, b] = await rig.pair();
    const { reaches } = watch(rig, b);
    await reaches(undefined);
    await b.getMany(keysOf(5));
    expect(await rig.held(b.l2)).not.toHaveProperty('k');
    await a.set('k', 1);
    await reaches(1);
  });

  it('watch reports an expiry', SHORT_LEASE, async (rig) => {
    const a = await rig.connect();
    await a.set('k', 1);
    const { reaches } = watch(rig, a);
    await reaches(1);
    await a.set('k', 2, { ttl: 50 });
    await reaches(undefined);
  });

  for (const level of ['l2', 'l1', 'db']) {
    it(`watch survives a crash of its ${level}, and never goes back`, SHORT_LEASE, async (rig) => {
      const [a, b] = await rig.pair();
      await a.set('k', 0);
      const { values, reaches } = watch(rig, b);
      await reaches(0);
      rig.tree.crash(b[level] ?? 'db', { recoverAfter: level === 'db' ? 50 : TERM });
      for (const value of range(10)) await a.set('k', value + 1, PATIENT);
      await reaches(10);
      await rig.settle();
      await a.set('k', 11, PATIENT);
      await reaches(11);
      expect(values).toEqual([...new Set(values)].sort((x, y) => x - y));
    });
  }

  it.virtual(
    'watch does not go back on failing over to a cache that lags',
    TWO_L2S,
    async (rig) => {
      const [a, b] = [
        await rig.connect('l2-1-1', { embed: false }),
        await rig.connect('l2-2-1', { embed: false }),
      ];
      await a.set('k', 1);
      await b.get('k', { after: a.token() });
      const { values, reaches } = watch(rig, a);
      await reaches(1);
      rig.faults.stall('db', b.l1, { oneWay: true, duration: 0.3 * TERM });
      await a.set('k', 2);
      await rig.tree.node(a.l2).stop();
      await rig.until(() => rig.seen({ type: 'attach', node: a.id, peer: b.l2 }).length > 0);
      expect(await b.get('k')).toBe(1);
      await rig.sleep(TERM);
      expect(values).toEqual([1, 2]);
    },
  );

  it.virtual('watch notices a replaced store that has the same version', async (rig) => {
    const [a, b] = await rig.pair();
    await a.set('k', 'before');
    const { reaches } = watch(rig, b);
    await reaches('before');
    const pause = rig.faults.pause(b.id);
    rig.tree.crash('db');
    rig.store.replace();
    await rig.tree.recover('db');
    expect(await a.set('k', 'after')).toEqual({ version: 1 });
    await rig.sleep(2 * TERM);
    pause.end();
    await reaches('after');
  });
});
