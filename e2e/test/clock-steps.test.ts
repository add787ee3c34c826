import { describe, expect, test } from 'vitest';
import { CRITICAL, slowLoader, TERM, withRig } from './rig.ts';

const HOUR = 3_600_000;

describe.each([false, true])('with embed: %s', (embed) => {
  const it = (name, script) => test(name, () => withRig({ embed }, script));
  const steps = {
    'while the database runs': (rig) => rig.faults.stepClock('db', 1.02 * HOUR),
    'as the database restarts': (rig) => {
      rig.tree.crash('db', { recoverAfter: 1 });
      rig.faults.stepClock('db', 1.02 * HOUR);
    },
  };
  for (const [when, step] of Object.entries(steps)) {
    it(`exactly-once: a retry after the wall clock steps ${when}`, async (rig) => {
      const [a, b] = await rig.pair();
      const cuts = [a.l1, 'db'].map((above) => rig.faults.cut(above, a.l2, { oneWay: true }));
      for (const l2 of Object.keys(rig.config.nodes)) {
        if (l2.startsWith('l2') && l2 !== a.l2) cuts.push(rig.faults.cut(l2, a.id));
      }
      const write = a.set('k', 'A', { timeout: 60 * TERM });
      await rig.until(() => rig.committed('k').length === 1);
      await b.set('k', 'B');
      step(rig);
      // Long enough for the database to drop the client's session from its memory.
      await rig.sleep(12 * TERM);
      for (const cut of cuts) cut.end();
      expect([await write, rig.committed('k')]).toEqual([{ version: 1 }, ['A', 'B']]);
    });
  }

  it('a step moves when a ttl ends, either way', async (rig) => {
    const a = await rig.connect();
    await a.set('long', 1, { ttl: '1h' });
    await a.get('long');
    rig.faults.stepClock('db', HOUR);
    await rig.sleep(TERM / 4);
    await a.set('short', 1, { ttl: 100 });
    rig.faults.stepClock('db', -HOUR);
    await rig.sleep(TERM);
    expect(await a.getMany(['long', 'short'])).toEqual([undefined, 1]);
  });

  it('a step does not make the database forget deletions early', async (rig) => {
    const a = await rig.connect();
    const loader = slowLoader();
    const load = a.getOrSet('k', loader);
    await rig.until(() => loader.runs);
    await a.delete('other');
    rig.faults.stepClock('db', HOUR);
    await rig.sleep(TERM);
    loader.finish(1);
    await load;
    expect(await a.get('k', CRITICAL)).toBe(1);
  });
});
