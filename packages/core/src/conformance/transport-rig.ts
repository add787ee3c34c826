import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../config/config.ts';
import type { Endpoint, Network, Packet, Transport } from '../ports/transport.ts';

const PATIENCE_MS = 30_000;

/** An open endpoint, and what has reached it. */
export interface Peer {
  readonly id: string;
  readonly received: { readonly from: string; readonly packet: unknown }[];
  send(to: string, packet: Packet): void;
  close(): Promise<void>;
}

/** The endpoints of one check. It notes any call that breaks the `Receiver` contract. */
export class Rig {
  readonly network: Network;
  private readonly peers: Peer[] = [];
  private readonly breaches = new Set<string>();
  private isSending = false;

  constructor(
    readonly transport: Transport,
    readonly config: Config,
  ) {
    this.network = transport.network(config, 'start');
  }

  async open(id: string, options: { network?: Network; echo?: boolean } = {}): Promise<Peer> {
    const { network = this.network, echo = false } = options;
    let isClosed = false;
    const peer: Peer = {
      id,
      received: [],
      send: (to, packet) => {
        this.isSending = true;
        endpoint.send(to, Object.freeze(packet));
        this.isSending = false;
      },
      async close() {
        await endpoint.close();
        isClosed = true;
      },
    };
    const endpoint: Endpoint = await network.open(id, {
      receive: (from, packet) => {
        if (this.isSending) this.breaches.add('receive was called from inside send');
        if (isClosed) this.breaches.add('receive was called after close');
        peer.received.push({ from, packet });
        if (echo) peer.send(from, packet as Packet);
      },
      malformed: () => void this.breaches.add('a valid packet was reported as malformed'),
    });
    this.peers.push(peer);
    return peer;
  }

  /** Runs a check, and closes what it opened. */
  async run(check: (rig: Rig) => Promise<void>): Promise<void> {
    try {
      await check(this);
    } finally {
      await Promise.all(this.peers.map((peer) => peer.close()));
    }
    assert.deepEqual([...this.breaches], []);
  }
}

export async function until(isMet: () => boolean, what: string): Promise<void> {
  const deadlineMs = Date.now() + PATIENCE_MS;
  while (!isMet()) {
    assert.ok(Date.now() < deadlineMs, `gave up waiting for ${what}`);
    await sleep(2);
  }
}

/** Asserts that exactly these packets arrive from one sender, in this order. */
export async function expectPackets(peer: Peer, from: string, packets: Packet[]): Promise<void> {
  const arrived = (): unknown[] =>
    peer.received.filter((each) => each.from === from).map(({ packet }) => packet);
  await until(() => arrived().length >= packets.length, `${from}'s packets to reach ${peer.id}`);
  assert.deepEqual(arrived(), packets);
}

/** Sends until an echo comes back, since packets may be lost while a connection is remade. */
export async function reach(peer: Peer, echoingNode: string): Promise<void> {
  const before = peer.received.length;
  await until(() => {
    peer.send(echoingNode, ['hello?']);
    return peer.received.length > before;
  }, `${echoingNode} to answer ${peer.id}`);
}
