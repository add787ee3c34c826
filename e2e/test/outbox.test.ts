import { expect, test } from 'vitest';
import { everywhere, expectError, keysOf, lower, PATIENT, TERM, withRig } from './rig.ts';

const SQL = { sql: true };

/** B holds `k`, which has the tag `t`, and `plain`. Then a transaction invalidates `t`. */
async function changedBehind({ pair, settle, store }) {
  const [a, b] = await pair();
  await Promise.all([a.set('k', 'old', { ...PATIENT, tags: ['t'] }), a.set('plain', 1, PATIENT)]);
  await settle();
  await b.getMany(['k', 'plain'], PATIENT);
  store.outbox.set('1', ['t']);
  return [a, b];
}

everywhere((it) => {
  const ways = {
    'a critical read': async (a, b) => b.get('k', { ...PATIENT, critical: true }),
    "the reader's sync": async (a, b) => (await b.sync(PATIENT), b.get('k')),
    "another's critical sync": async (a, b) => (
      await a.sync({ ...PATIENT, critical: true }),
      b.get('k')
    ),
  };
  for (const [name, read] of Object.entries(ways)) {
    it(`a change in SQL is seen at once after ${name}`, SQL, async (rig) => {
      const [a, b] = await changedBehind(rig);
      expect(await read(a, b)).toBeUndefined();
      expect(rig.store.outbox.size).toBe(0);
    });
  }

  it('a tagged set comes after the change in SQL that it follows', SQL, async (rig) => {
    const [a] = await changedBehind(rig);
    await a.set('k', 'new', { ...PATIENT, tags: ['t'] });
    await a.sync(PATIENT);
    expect(await a.get('k')).toBe('new');
    const since = a.token();
    rig.store.outbox.set('2', ['t']);
    await expectError(a.set('other', 1, { ...PATIENT, tags: ['t'], since }), 'CONFLICT');
  });

  it.virtual('a sync that finds nothing still raises the floor', SQL, async (rig) => {
    const [a, b] = await changedBehind(rig);
    await a.sync();
    expect(rig.store.outbox.size).toBe(0);
    rig.faults.stall(b.l1, b.l2, { duration: TERM / 4 });
    await a.set('k', 'old', { tags: ['t'] });
    rig.store.outbox.set('2', ['t']);
    await a.sync();
    await b.sync();
    expect(b.token()).toBe(a.token());
  });

  it.virtual('a drain that cannot commit leaves nothing served past a term', SQL, async (rig) => {
    const [, b] = await changedBehind(rig);
    rig.store.refusal = 'the disk is full';
    await expectError(b.get('k', { critical: true }), 'UNAVAILABLE', /disk is full/);
    await expectError(b.sync(), 'UNAVAILABLE', /disk is full/);
    await rig.sleep(TERM);
    await expectError(b.get('k', { timeout: TERM }), 'UNAVAILABLE');
    rig.store.refusal = undefined;
    expect(await b.getMany(['k', 'plain'], PATIENT)).toEqual([undefined, 1]);
  });
});

test.each([
  ['a backlog', keysOf(50).map((tag) => [tag])],
  ['a tag that no value can have', [['x'.repeat(2000)]]],
])('%s invalidates every tagged value, and no other', (_, entries) => {
  lower('entriesPerDrain', 8);
  return withRig(SQL, async (rig) => {
    const [, b] = await changedBehind(rig);
    rig.store.outbox.clear();
    entries.forEach((tags, id) => rig.store.outbox.set(String(id), tags));
    expect(await rig.timed(() => rig.until(() => rig.store.outbox.size === 0))).toBeLessThan(
      TERM / 4,
    );
    await rig.settle();
    expect(await rig.held(b.l2)).toEqual({ plain: 1 });
  });
});
