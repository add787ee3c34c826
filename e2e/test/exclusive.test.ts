import { expect } from 'vitest';
import { everywhere, expectError, range, slowLoader, TERM } from './rig.ts';

const EXCLUSIVE = { defaults: { exclusive: true } };
const VIAS = ['l2-1-1', 'l2-1-2', 'l2-2-1', 'l2-2-2'];

const clients = (rig, count) =>
  Promise.all(range(count).map((at) => rig.connect(VIAS[at % 4], EXCLUSIVE)));

/** The first client is loading `k`, and three others wait for it. */
async function contest(rig, options) {
  const [first, ...others] = await clients(rig, 4);
  const [held, next] = [slowLoader(), slowLoader()];
  const holding = first.getOrSet('k', held, options).catch((error) => error);
  await rig.until(() => held.runs === 1);
  const waiting = Promise.all(others.map((other) => other.getOrSet('k', next)));
  await rig.until(() => rig.status('db').pending >= 3);
  return { first, held, holding, next, waiting };
}

async function expectOneSuccessor(rig, { next, waiting }, withinMs) {
  expect(await rig.timed(() => rig.until(() => next.runs > 0))).toBeLessThan(withinMs);
  await rig.sleep(TERM / 2);
  next.finish('next');
  expect([await waiting, next.runs]).toEqual([['next', 'next', 'next'], 1]);
}

everywhere((it) => {
  it('rule 36: clients that miss one key at once run one loader', async (rig) => {
    const all = await clients(rig, 8);
    let runs = 0;
    const values = await Promise.all(all.map((cache) => cache.getOrSet('k', () => ++runs)));
    expect(values).toEqual(Array(8).fill(1));
  });

  it.virtual('rule 36: a slow loader keeps its turn, and the others hear at once', async (rig) => {
    const { held, next, waiting } = await contest(rig);
    await rig.sleep(3 * TERM);
    held.finish('first');
    expect(await rig.timed(() => waiting)).toBeLessThan(TERM / 16);
    expect([await waiting, next.runs]).toEqual([['first', 'first', 'first'], 0]);
  });

  it.virtual('rule 36: another goes next if the loader fails', async (rig) => {
    const state = await contest(rig);
    state.held.finish(Promise.reject(new Error('mine')));
    await expectOneSuccessor(rig, state, TERM / 16);
  });

  it.virtual('rule 36: or its client dies', async (rig) => {
    const state = await contest(rig);
    rig.faults.pause(state.first.id);
    await expectOneSuccessor(rig, state, 0.75 * TERM);
  });

  it.virtual('rule 36: or closes', async (rig) => {
    const state = await contest(rig);
    await state.first.close();
    await expectOneSuccessor(rig, state, 0.75 * TERM);
  });

  it.virtual('rule 36: or overruns', async (rig) => {
    const state = await contest(rig, { timeout: TERM, fallback: true });
    await expectOneSuccessor(rig, state, 1.25 * TERM);
    state.held.finish('late');
    expect([await state.holding, rig.committed('k')]).toEqual(['late', ['next']]);
  });

  it.virtual('rule 36: with nothing to store, all load at once', async (rig) => {
    const { held, next, waiting } = await contest(rig);
    held.finish(undefined);
    await rig.sleep(TERM / 16);
    expect(next.runs).toBe(3);
    next.finish(undefined);
    await waiting;
  });

  it.virtual('rule 36: and so they do if the value comes too late to be stored', async (rig) => {
    const { held, next, waiting } = await contest(rig, { tags: ['t'] });
    await (await rig.connect()).invalidate('t');
    held.finish('late');
    await rig.sleep(TERM / 16);
    expect(next.runs).toBe(3);
    next.finish('next');
    await waiting;
  });

  it.virtual('rule 36: a load that its own client has outdated gives up its turn', async (rig) => {
    const [[a], loader] = [await clients(rig, 1), slowLoader()];
    const outdated = a.getOrSet('k', loader);
    await rig.until(() => loader.runs === 1);
    await a.delete('k');
    expect(await rig.timed(() => a.getOrSet('k', () => 'new'))).toBeLessThan(TERM / 4);
    loader.finish('old');
    expect([await outdated, await a.get('k')]).toEqual(['old', 'new']);
  });

  it.virtual("rule 36: no caller takes on another's wait for a turn", async (rig) => {
    for (const [at, options] of [
      { exclusive: false },
      { fallback: true, timeout: 100 },
    ].entries()) {
      const [[a, b], loader] = [await clients(rig, 2), slowLoader()];
      const calls = [a.getOrSet(`k${at}`, loader)];
      await rig.until(() => loader.runs === 1);
      calls.push(b.getOrSet(`k${at}`, loader));
      await rig.sleep(10);
      expect(await rig.timed(() => b.getOrSet(`k${at}`, () => 1, options))).toBeLessThan(200);
      loader.finish(1);
      await Promise.all(calls);
    }
  });

  it.virtual("rule 36: anybody's write ends the wait", async (rig) => {
    const { held, waiting } = await contest(rig);
    await (await rig.connect()).set('k', 'set');
    expect(await rig.timed(() => waiting)).toBeLessThan(TERM / 4);
    expect(await waiting).toEqual(['set', 'set', 'set']);
    held.finish(1);
  });

  it.virtual(
    'rule 36: a waiter has its own timeout, and then falls back if it may',
    async (rig) => {
      const { held, waiting } = await contest(rig);
      const late = await rig.connect('l2-1-1', EXCLUSIVE);
      await expectError(
        late.getOrSet('k', () => 1, { timeout: 300 }),
        'UNAVAILABLE',
        /another client's/,
      );
      expect(await late.getOrSet('k', () => 'own', { timeout: 300, fallback: true })).toBe('own');
      held.finish(1);
      await waiting;
    },
  );

  it.virtual('rule 36: waiters do not hold up a graceful stop', async (rig) => {
    const { held, next, waiting } = await contest(rig);
    expect(await rig.timed(() => rig.tree.node('db').stop())).toBeLessThan(TERM / 16);
    await rig.tree.recover('db');
    for (const loader of [held, next]) loader.finish(1);
    expect(await waiting).toEqual([1, 1, 1]);
  });
});
