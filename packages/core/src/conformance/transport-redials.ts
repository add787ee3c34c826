import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeConfig } from '../config/config.ts';
import type { Network } from '../ports/transport.ts';
import { Relay } from './transport-relay.ts';
import { reach, type Rig } from './transport-rig.ts';

/** Short, since these checks wait for a transport to lose patience. */
export const REDIAL_LEASE_MS = 300;

/** A network on which `db` is reached through a relay. That takes the address `spare`. */
async function relayed(rig: Rig, spare: string): Promise<{ relay: Relay; network: Network }> {
  const relay = await Relay.open(spare, (rig.config.nodes['db'] as NodeConfig).address);
  rig.closeAfterwards(relay);
  return { relay, network: withAddress(rig, 'db', spare) };
}

function withAddress({ transport, config }: Rig, node: string, address: string): Network {
  const nodes = { ...config.nodes, [node]: { ...config.nodes[node], address } };
  return transport.network({ ...config, nodes }, 'join');
}

/** For a transport that has connections. Each gets a third address, which nothing uses. */
export const redialChecks: Readonly<Record<string, (rig: Rig, spare: string) => Promise<void>>> = {
  async 'redials when a proxy loses its upstream and keeps the near side open'(rig, spare) {
    await rig.open('db', { echo: true });
    const { relay, network } = await relayed(rig, spare);
    const peers = [await rig.open('l1', { network }), await rig.open('client', { network })];
    await Promise.all(peers.map((peer) => reach(peer, 'db')));
    relay.loseUpstream();
    await Promise.all(peers.map((peer) => reach(peer, 'db')));
  },

  async 'is answered again after another process briefly took its id'(rig, spare) {
    await rig.open('db', { echo: true });
    rig.hasTwins = true;
    const network = withAddress(rig, 'l1', spare);
    const checks = ['l1', 'client'].map(async (id) => {
      const first = await rig.open(id);
      await reach(first, 'db');
      const second = await rig.open(id, { network });
      // Which of the two is answered meanwhile is the transport's choice.
      second.send('db', ['me too']);
      await sleep(REDIAL_LEASE_MS);
      await second.close();
      await reach(first, 'db');
    });
    await Promise.all(checks);
  },

  async 'does not keep hanging up on a node that has nothing to say'(rig, spare) {
    await rig.open('db');
    const { relay, network } = await relayed(rig, spare);
    const client = await rig.open('client', { network });
    for (let step = 0; step < 80; step++) {
      client.send('db', [step]);
      await sleep(REDIAL_LEASE_MS / 10);
    }
    // A few are allowed, for a transport that backs off and for a busy machine.
    assert.ok(relay.connections <= 4, `it dialled ${relay.connections} times in eight terms`);
  },
};
