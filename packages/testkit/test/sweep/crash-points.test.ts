import { audit } from '@cachetree/checker';
import { parseConfig, type CachetreeError, type Fault, type WriteOptions } from '@cachetree/core';
import { MESSAGE_TYPES, nodesAt } from '@cachetree/core/internal';
import { expect, inject, test } from 'vitest';
import { Outbox } from '../../src/harness/outbox.ts';
import { onStage, type Stage } from '../../src/harness/stage.ts';
import { nameOf, OPERATIONS, POINTS, ROUTES, type Point } from './points.ts';
import { KEY, refusingExpiry, STAGINGS, TAG } from './stagings.ts';

const config = parseConfig({ lease: '2s', shape: { l1: 2, l2PerL1: 2 } });
const NODES_AT = { db: ['db'], l1: nodesAt(config, 'l1'), l2: nodesAt(config, 'l2') };
/** Back before anybody notices, after its links have ended, and after its leases have run out. */
const DOWN_FOR_TERMS = [0.02, 0.6, 1.2];
/** Each further round gives every point other delays and another time to be down. */
const ROUNDS = Number(process.env['CACHETREE_SWEEP_ROUNDS'] ?? 1);
/** The sample is one point in so many. A prime, so that it falls on every place and operation. */
const STRIDE = inject('effort') > 1 ? 1 : 17;

async function join(stage: Stage, name: string, via: string) {
  const cache = await stage.tree.connect({ name, via });
  let writes = 0;
  const traced = (critical?: boolean) => stage.recorder.trace(name, { critical });
  return {
    cache,
    read: (key: string, critical = false) => cache.get(key, { critical, ...traced(critical) }),
    write: (key: string, options: WriteOptions = {}) =>
      cache.set(key, `${name} ${++writes}`, { ...options, ...traced() }),
    load: (key: string, exclusive = false) =>
      stage.recorder.getOrSet(name, cache, key, () => `${name} ${++writes}`, {
        tags: [TAG],
        exclusive,
        ...traced(),
      }),
    invalidate: (tag: string, critical = false) => cache.invalidate(tag, { critical, ...traced() }),
    sync: () => cache.sync(traced()),
  };
}

/** Notes each message that a role sends or receives although the table of routes says it cannot. */
function checkRoutes({ bus }: Stage, problems: Set<string>) {
  bus.messages$.subscribe(({ type, node, message }) => {
    if (!Object.hasOwn(config.nodes, node)) return;
    const levels = ROUTES[message.type][type === 'send' ? 'sentBy' : 'receivedBy'];
    if (levels.some((level) => NODES_AT[level].includes(node))) return;
    problems.add(`${node} ${type}s ${message.type}, which is not swept`);
  });
}

/** Returns what went wrong. */
async function crashAt(point: Point, seed: number): Promise<string[]> {
  const { message, place, moment, operation } = point;
  const { writes, critical } = OPERATIONS[operation];
  const problems = new Set<string>();
  const outbox = new Outbox();
  let trap: Fault | undefined;

  async function script(stage: Stage) {
    checkRoutes(stage, problems);
    const caller = await join(stage, 'caller', 'l2-1-1');
    const [near, far] = [await join(stage, 'near', 'l2-1-1'), await join(stage, 'far', 'l2-2-1')];
    const { cache: bystander, ...calls } = place.isOnPath ? near : far;
    // The far branch holds the old value, and the caller's first read is a miss.
    await Promise.all([far.read(KEY), near.read('other'), caller.read('other')]);

    const recoverAfter = config.lease * (DOWN_FOR_TERMS[seed % DOWN_FOR_TERMS.length] as number);
    trap = stage.tree.faults.crashAt({ node: place.node, message, ...moment, recoverAfter });
    // These calls may fail, and some are meant to. The checker judges them with the rest.
    const others = [Promise.resolve(STAGINGS[message]({ point, stage, bystander, ...calls }))];
    const staged = Promise.allSettled(others);
    const witnessed: Promise<unknown>[] = [];

    async function operate() {
      if (operation === 'CRITINVALIDATE') {
        await caller.write(KEY, { tags: [TAG] });
        witnessed.push(Promise.allSettled([far.read(KEY)]));
        await caller.invalidate(TAG, true);
      } else if (operation === 'DRAIN') {
        await Promise.all([caller.write(KEY), caller.load('loaded')]);
        outbox.append([TAG]).commit(stage.recorder);
        await caller.sync();
        await caller.read('loaded');
      } else {
        await (writes ? caller.write(KEY, { critical }) : caller.read(KEY, critical));
      }
    }

    // Back to back until the crash, which therefore always finds a call in flight.
    const giveUpAt = stage.clock.now() + 2 * config.lease;
    do {
      await operate().catch((error: CachetreeError) =>
        problems.add(`the call failed: ${error.message}`),
      );
      // A cache that missed a critical write would show it now.
      if (['CRITWRITE', 'CRITINVALIDATE'].includes(operation))
        witnessed.push(Promise.allSettled([far.read(KEY)]));
    } while (!trap.fired && stage.clock.now() < giveUpAt);
    if (!trap.fired) problems.add('it never fired');
    trap.end();
    await Promise.all([staged, ...witnessed]);

    if (!(await stage.settle())) problems.add('the tree did not settle');
    stage.recorder.isCalm = true;
    await caller.write(KEY, { critical: true });
    await Promise.all([near.read(KEY), far.read(KEY)]);
    return stage.finish();
  }

  const history = await onStage(
    {
      config,
      seed,
      items: [[KEY, 'old']],
      delay: { min: 10, max: 30 },
      wrapStore: (store) =>
        refusingExpiry(operation === 'DRAIN' ? outbox.wrap(store) : store, () => !trap?.fired),
    },
    script,
  );
  const { verdict, violations } = audit(history);
  if (verdict !== 'pass') problems.add(`${verdict}: ${violations[0]?.message}`);
  return [...problems];
}

test.each(MESSAGE_TYPES)('every guarantee survives a crash at each point of %s', async (type) => {
  expect(ROUTES[type], 'say which roles send and receive this message').toBeDefined();
  expect(STAGINGS[type], 'say how to make this message flow').toBeDefined();
  const failures: string[] = [];
  let runs = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, point] of POINTS.entries()) {
      if (point.message !== type || index % STRIDE !== 0) continue;
      const seed = index + round * (POINTS.length * DOWN_FOR_TERMS.length + 1);
      const problems = await crashAt(point, seed).catch((error: Error) => [error.message]);
      failures.push(...problems.map((problem) => `${nameOf(point)}, seed ${seed}: ${problem}`));
      runs++;
    }
  }
  expect(failures).toEqual([]);
  expect(runs).toBeGreaterThan(0);
});
