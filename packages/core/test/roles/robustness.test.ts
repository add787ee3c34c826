import fc from 'fast-check';
import { Subject } from 'rxjs';
import { expect, test } from 'vitest';
import { decodeBatch, encodeBatch } from '../../src/protocol/wire.ts';
import { cacheRole } from '../../src/roles/cache/cache-role.ts';
import { clientRole } from '../../src/roles/client/client-role.ts';
import { Floor } from '../../src/roles/client/floor.ts';
import { databaseRole } from '../../src/roles/database/database-role.ts';
import { StoreSession } from '../../src/runtime/store-session.ts';
import { memoryStore } from '../../src/store/memory-store.ts';
import { downs, messagesFrom, ups } from '../protocol/arbitraries.ts';

const settings = { termMs: 1000, parents: ['p', 'db'], incarnation: 'i' };
const limits = { maxEntries: 2, maxBytes: 1000 };

/** Each role, and messages that it sends only if the run gets well past attaching. */
const roles = {
  client: [
    () => clientRole({ ...settings, clientId: 'c', floor: new Floor() }),
    ['read', 'write', 'watch'],
  ],
  cache: [
    () => cacheRole({ ...settings, level: 'l1', limits, isEmbedded: false }),
    ['value', 'written', 'update', 'ack', 'write'],
  ],
  database: [
    ({ opened, catalog, log }) =>
      databaseRole({
        ...settings,
        epoch: 'a',
        opened,
        catalog,
        log,
        openedAt: 0,
        wallTimeAtOpening: 1e12,
        boundsBytes: true,
        earlierLeaseMs: 0,
      }),
    ['value', 'update', 'fence', 'lift', 'written', 'invalidation', 'page', 'turn'],
  ],
};

const step = fc.record({
  kind: fc.constantFrom(
    'up',
    'up',
    'up',
    'down',
    'down',
    'down',
    'tick',
    'commands',
    'unsequenced',
  ),
  child: fc.nat(2),
  afterMs: fc.constantFrom(0, 0, 0, 0, 1, 1, 130, 600),
  up: messagesFrom(ups),
  down: messagesFrom(downs),
  attach: ups.attach,
  attached: downs.attached,
  write: ups.write,
});

/** A peer that says anything, but opens links and numbers its batches well enough to be heard. */
function recklessPeer() {
  const sent = new Map();
  const asked = [];
  let uplink = { peer: 'p', link: '' };
  const answering = (message) =>
    'id' in message ? { ...message, id: asked.pop() ?? message.id } : message;
  const next = (type, { peer, link }, opener, rest) => {
    const count = sent.get(link) ?? 0;
    const messages = count === 0 ? [opener] : rest;
    sent.set(link, count + messages.length);
    return { type, peer, link, seq: count + 1, messages };
  };
  return {
    hear({ peer, link, messages: [{ type, id }] }) {
      if (type === 'read' || type === 'write') asked.push(id);
      if (type === 'attach') uplink = { peer, link };
      if (type === 'end') sent.delete(link);
    },
    say({ kind, child, up, down, attach, attached, write: { key, change } }) {
      const address = { peer: 'child', link: `child${child}` };
      if (kind === 'up') return next('up', address, attach, up);
      if (kind === 'down') return next('down', uplink, attached, down.map(answering));
      if (kind === 'tick') return { type: 'tick' };
      if (kind === 'unsequenced') {
        return child
          ? { type: 'up', ...address, seq: 0, messages: up }
          : { type: 'down', ...uplink, seq: 0, messages: down };
      }
      const type = ['read', 'write', 'watch'][child];
      return {
        type: 'commands',
        commands: [
          { type, key, change, timeoutMs: 900, critical: false, after: 0, watcher: { key } },
        ],
      };
    },
  };
}

async function play(makeRole, steps, typesSent) {
  const store = await memoryStore().open({ nodes: { 'db-2': { standby: true } } });
  const session = new StoreSession(store, { now: () => 0, setTimer: queueMicrotask });
  const peer = recklessPeer();
  const inputs$ = new Subject();
  const effects = [];
  let [now, thrown] = [0, undefined];
  inputs$
    .pipe(makeRole(store))
    .subscribe({ next: (output) => effects.push(...output), error: (error) => (thrown = error) });

  async function feed(arrival) {
    inputs$.next({ now, wallTime: 1e12 + now, arrival });
    if (thrown) throw thrown;
    for (const effect of effects.splice(0)) {
      if (effect.type === 'store')
        await feed({ type: 'stored', result: await session.run(effect.call) });
      if (!effect.messages) continue;
      // Nor may a role be led to send what its other peers would refuse.
      expect(decodeBatch(effect.peer, encodeBatch(effect))).toBeDefined();
      for (const { type } of effect.messages) typesSent.add(type);
      peer.hear(effect);
    }
  }

  await feed({ type: 'tick' });
  for (const step of steps) {
    now += step.afterMs;
    await feed(peer.say(step));
  }
  await feed({ type: 'stop' });
}

test.each(Object.keys(roles))('no well-typed batches make the %s role throw', async (name) => {
  const [makeRole, expected] = roles[name];
  const typesSent = new Set();
  const steps = fc.array(step, { minLength: 10, maxLength: 40, size: 'max' });
  await fc.assert(
    fc.asyncProperty(steps, (steps) => play(makeRole, steps, typesSent)),
    { seed: 1, numRuns: 200 },
  );
  expect([...typesSent]).toEqual(expect.arrayContaining(expected));
});
