import { expect } from 'vitest';
import { CRITICAL, everywhere, expectError, PATIENT, range, SHORT_LEASE, TERM } from './rig.ts';

const ABORTING = { ...CRITICAL, onSilence: 'abort' };

/** A will write. B holds `k = 'old'` on the other branch. */
async function writerAndHolder({ pair, settle }) {
  const [a, b] = await pair();
  await a.set('k', 'old', PATIENT);
  await settle();
  expect(await b.get('k', PATIENT)).toBe('old');
  return [a, b];
}

everywhere((it) => {
  it('critical-write: no read that starts later sees the old value', async (rig) => {
    const [a, b] = await writerAndHolder(rig);
    for (const value of range(30)) {
      const isDelete = value % 3 === 0;
      await (isDelete ? a.delete('k', CRITICAL) : a.set('k', value, CRITICAL));
      expect(await b.get('k')).toBe(isDelete ? undefined : value);
    }
  });

  it('rule 14: the commit waits for the L2, which meanwhile stores nothing', async (rig) => {
    const [a, b] = await writerAndHolder(rig);
    const slow = await rig.connect('l2-1-2');
    const delay = rig.faults.delay({ node: slow.l2, message: 'fence', by: '1h' });
    const write = a.set('k', 'new', CRITICAL);
    await rig.until(() => delay.fired && rig.received('db', 'ack').length === 1);
    expect(await b.getEntry('k')).toMatchObject({ value: 'old', source: 'db' });
    expect(await rig.held(b.l2)).toStrictEqual({});
    expect(rig.received('db', 'ack').map(({ peer }) => peer)).toEqual([b.l1]);
    expect(rig.committed('k')).toEqual(['old']);
    delay.end();
    await write;
    await rig.settle();
    expect(await rig.held(b.l2)).toStrictEqual({ k: 'new' });
  });

  it('rule 15: there are no key locks', async (rig) => {
    const [a, b] = await writerAndHolder(rig);
    const pause = rig.faults.pause('l2-1-2');
    const write = a.set('k', 'critical', CRITICAL);
    await rig.until(() => rig.status('db').fences === 1);
    await b.set('k', 'plain');
    await a.set('other', 1);
    expect(await b.get('k')).toBe('plain');
    pause.end();
    await write;
    expect(rig.committed('k')).toEqual(['old', 'plain', 'critical']);
    expect(await b.get('k')).toBe('critical');
  });

  it('concurrent critical writes of one key all commit, and leave no fence', async (rig) => {
    const clients = await writerAndHolder(rig);
    await Promise.all(range(10).map((value) => clients[value % 2].set('k', value, CRITICAL)));
    const last = rig.committed('k').at(-1);
    expect(await Promise.all(clients.map((cache) => cache.get('k')))).toEqual([last, last]);
    await rig.settle();
  });

  const silences = {
    'an L1 is down': (rig, b) => rig.tree.crash(b.l1),
    "the writer's own L1 is down": (rig) => rig.tree.crash('l1-1'),
    'an L2 is paused': (rig, b) => rig.faults.pause(b.l2, { duration: 2 * TERM }),
    'an L2 is cut off': (rig, b) =>
      [b.l1, 'db'].map((id) => rig.faults.cut(id, b.l2, { duration: 2 * TERM })),
  };
  for (const [name, silence] of Object.entries(silences)) {
    it(
      `rule 15: a critical write succeeds within a term while ${name}`,
      SHORT_LEASE,
      async (rig) => {
        const [a, b] = await writerAndHolder(rig);
        silence(rig, b);
        const took = await rig.timed(() => a.set('k', 'new', CRITICAL));
        if (rig.virtual) expect(took).toBeGreaterThan(0.6 * TERM);
        if (rig.virtual) expect(took).toBeLessThan(TERM + 2);
        expect(await b.get('k', PATIENT)).toBe('new');
      },
    );
  }

  it.virtual(
    'rule 15: abort takes half a term, writes nothing, and lifts the fence',
    async (rig) => {
      const [a, b] = await writerAndHolder(rig);
      await a.set('healthy', 1, ABORTING);
      rig.tree.crash('l2-1-2');
      const calls = () => [a.set('k', 'new', ABORTING), a.delete('k', ABORTING)];
      const took = await rig.timed(() =>
        Promise.all(calls().map((call) => expectError(call, 'ABORTED', /silent/))),
      );
      expect(took).toBeCloseTo(TERM / 2, -1);
      await rig.sleep(2 * TERM);
      expect(rig.committed('k')).toEqual(['old']);
      await b.get('k');
      expect(await b.getEntry('k')).toMatchObject({ value: 'old', source: 'l2' });
    },
  );

  it('rule 15: an abort lets the writes behind it through', { lease: 2 * TERM }, async (rig) => {
    const [a] = await writerAndHolder(rig);
    rig.faults.drop({ node: 'db', message: 'ack' });
    const aborted = expectError(a.set('k', 'aborted', ABORTING), 'ABORTED');
    await a.set('k', 'next', PATIENT);
    await aborted;
    expect(rig.committed('k')).toEqual(['old', 'next']);
  });

  it.virtual('rule 4: a cache that attaches during a fence is given that fence', async (rig) => {
    const [a] = await writerAndHolder(rig);
    rig.tree.crash('l2-1-2');
    const write = a.set('k', 'new', CRITICAL);
    await rig.sleep(0.6 * TERM);
    const late = await rig.connect('l2-2-1', { embed: true });
    expect(await late.get('k')).toBe('old');
    expect(await rig.held(late.l2)).toStrictEqual({});
    await write;
    expect(await late.get('k')).toBe('new');
  });

  it.virtual("rule 9: a restarted L1's old lease is still waited for", async (rig) => {
    const [a, b] = await writerAndHolder(rig);
    rig.isolate(b);
    rig.tree.crash(b.l1);
    await rig.tree.recover(b.l1);
    await rig.until(() => rig.status(b.l1).parent === 'db');
    await a.set('k', 'new', CRITICAL);
    expect(rig.status(b.l2).leaseLeftMs).toBe(0);
  });

  it.virtual('rule 9: an L2 that goes home releases its lease at the database', async (rig) => {
    const [a, b] = await writerAndHolder(rig);
    rig.tree.crash(b.l1, { recoverAfter: 3 * TERM });
    await rig.until(() => rig.status(b.l2).parent === 'db');
    await rig.settle();
    expect(await rig.timed(() => a.set('k', 'new', CRITICAL))).toBeLessThan(5);
  });

  it(
    'rule 10: a restarted database commits no critical write for a term',
    SHORT_LEASE,
    async (rig) => {
      const [a, b] = await writerAndHolder(rig);
      rig.faults.cut(b.l1, 'db');
      rig.faults.cut(b.l2, 'db');
      rig.tree.crash('db');
      const took = await rig.timed(async () => {
        await rig.tree.recover('db');
        const plain = await rig.timed(() => a.set('plain', 1, PATIENT));
        if (rig.virtual) expect(plain).toBeLessThan(TERM / 4);
        await a.set('k', 'new', CRITICAL);
      });
      expect(took).toBeGreaterThanOrEqual(TERM);
      expect(rig.status(b.l2).leaseLeftMs).toBe(0);
    },
  );

  it.virtual('rule 10: a new tree does not wait', async ({ connect, timed }) => {
    const a = await connect();
    expect(await timed(() => a.set('k', 1, CRITICAL))).toBeLessThan(5);
  });

  it.virtual('a critical write outlives a database crash between its phases', async (rig) => {
    const [a, b] = await writerAndHolder(rig);
    const crash = rig.faults.crashAt({ node: 'db', message: 'ack', recoverAfter: 50 });
    await a.set('k', 'new', CRITICAL);
    expect([crash.fired, await b.get('k')]).toEqual([true, 'new']);
    expect(rig.committed('k')).toEqual(['old', 'new']);
  });
});
