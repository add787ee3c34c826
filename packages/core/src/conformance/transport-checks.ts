import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Packet } from '../ports/transport.ts';
import { expectPackets, reach, until, type Rig } from './transport-rig.ts';

const MIB = 1024 * 1024;

const numbered = (count: number, ...rest: Packet): Packet[] =>
  Array.from({ length: count }, (_, index) => [index, ...rest]);

/** Sends packets to an echoing `db` in one turn, and expects them all back. */
async function roundTrip(rig: Rig, packets: Packet[], clientId = 'client'): Promise<void> {
  const db = await rig.open('db', { echo: true });
  const client = await rig.open(clientId);
  for (const packet of packets) client.send('db', packet);
  await expectPackets(db, clientId, packets);
  await expectPackets(client, 'db', packets);
}

/** Each runs on a new network with the nodes `db` and `l1`. */
export const transportChecks: Readonly<Record<string, (rig: Rig) => Promise<void>>> = {
  'carries the very first packet to a node, and its reply': (rig) => roundTrip(rig, [['hello']]),

  'names a sender whose id has 64 characters': (rig) => roundTrip(rig, [[1]], 'c'.repeat(64)),

  'keeps every kind of scalar': (rig) =>
    roundTrip(rig, [
      [],
      [null, true, false],
      [0, 127, 128, 256, 65_536, 2 ** 32, Number.MAX_SAFE_INTEGER, 0.1, 1e300, 5e-324],
      [-1, -33, -129, -32_769, -(2 ** 31) - 1, Number.MIN_SAFE_INTEGER, -0.5],
      ['', '\0', 'a\0b', '\r\n', '"\\', 'é', '\ufeffmark', '\u2028', '日本語', '🌳', '__proto__'],
      [31, 32, 255, 256, 65_535, 65_536].flatMap((size) => ['x'.repeat(size), '木'.repeat(size)]),
    ]),

  'carries a packet of 100,000 items': (rig) => roundTrip(rig, [numbered(100_000).flat()]),

  'carries a packet of 8 MiB': (rig) => roundTrip(rig, [['é'.repeat(4 * MIB - 8)], ['after']]),

  'loses nothing from a burst of large packets': (rig) =>
    roundTrip(rig, numbered(20, 'x'.repeat(MIB))),

  async 'keeps 20,000 packets in order over many turns'(rig) {
    await rig.open('db', { echo: true });
    const client = await rig.open('client');
    const packets = numbered(20_000, 'key');
    for (const [index, packet] of packets.entries()) {
      client.send('db', packet);
      if (index % 10 === 0) await nextTurn();
    }
    await expectPackets(client, 'db', packets);
  },

  async 'keeps the replies of many clients apart'(rig) {
    await rig.open('db', { echo: true });
    const clients = await Promise.all(numbered(12).map(([index]) => rig.open(`client-${index}`)));
    for (const client of clients) client.send('db', [client.id]);
    for (const client of clients) await expectPackets(client, 'db', [[client.id]]);
  },

  async 'keeps the order between two nodes that start sending at once'(rig) {
    const [db, l1] = [await rig.open('db'), await rig.open('l1')];
    const packets = numbered(500);
    for (const packet of packets) {
      db.send('l1', packet);
      l1.send('db', packet);
      await nextTurn();
    }
    await expectPackets(db, 'l1', packets);
    await expectPackets(l1, 'db', packets);
  },

  async 'lets a network that joins reach the one that started'(rig) {
    await rig.open('db', { echo: true });
    const network = rig.transport.network(rig.config, 'join');
    assert.equal(network.isNew, false, 'a network that was joined is not new');
    await reach(await rig.open(network.uniqueId(), { network }), 'db');
    const ids = numbered(1000).flatMap(() => [network.uniqueId(), rig.network.uniqueId()]);
    assert.equal(new Set(ids).size, ids.length, 'uniqueId drew an id twice');
  },

  async 'is not held up by peers that are down or unknown'(rig) {
    const db = await rig.open('db', { echo: true });
    const client = await rig.open('client');
    for (const to of ['l1', 'stranger', 'constructor']) {
      db.send(to, ['lost']);
      client.send(to, ['lost']);
    }
    client.send('db', ['found']);
    await expectPackets(client, 'db', [['found']]);
  },

  async 'reaches a node that starts late'(rig) {
    const client = await rig.open('client');
    client.send('db', ['early']);
    await nextTurn();
    await rig.open('db', { echo: true });
    await reach(client, 'db');
  },

  async 'reaches a node that restarted, and repeats nothing'(rig) {
    const first = await rig.open('db', { echo: true });
    const client = await rig.open('client');
    client.send('db', ['once']);
    await expectPackets(client, 'db', [['once']]);
    await first.close();
    const second = await rig.open('db', { echo: true });
    await reach(client, 'db');
    assert.ok(!JSON.stringify(second.received).includes('once'), 'a packet arrived twice');
  },

  async 'answers a node or a client that came back with the same id'(rig) {
    await rig.open('db', { echo: true });
    for (const id of ['l1', 'l1', 'client', 'client']) {
      const peer = await rig.open(id);
      await reach(peer, 'db');
      await peer.close();
    }
  },

  async 'refuses to open a node twice, and leaves the first alone'(rig) {
    await rig.open('db', { echo: true });
    await assert.rejects(rig.open('db'), { code: 'INVALID_CONFIG' });
    await reach(await rig.open('client'), 'db');
  },

  async 'delivers what was sent just before close, and nothing sent after'(rig) {
    const db = await rig.open('db', { echo: true });
    const client = await rig.open('client');
    client.send('db', ['hello']);
    await expectPackets(client, 'db', [['hello']]);
    client.send('db', ['goodbye']);
    await client.close();
    client.send('db', ['too late']);
    await reach(await rig.open('other'), 'db');
    await expectPackets(db, 'client', [['hello'], ['goodbye']]);
  },

  async 'has a clock whose timers fire later, unless cancelled'({ network: { clock } }) {
    const fired: string[] = [];
    const startMs = clock.now();
    clock.setTimer(() => fired.push('cancelled'), 0)();
    clock.setTimer(() => fired.push('soon'), 0);
    clock.setTimer(() => fired.push('late'), 20);
    assert.equal(fired.length, 0, 'a timer fired synchronously');
    await until(() => fired.includes('late'), 'a timer to fire');
    assert.deepEqual(fired, ['soon', 'late']);
    assert.ok(clock.now() > startMs, 'the clock stood still');
  },
};
