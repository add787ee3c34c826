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
  /** Two endpoints share an id, so what one of them sends may have no sender to name. */
  hasTwins = false;
  private readonly opened: Pick<Peer, 'close'>[] = [];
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
      malformed: () => {
        if (!this.hasTwins) this.breaches.add('a valid packet was reported as malformed');
      },
    });
    this.closeAfterwards(peer);
    return peer;
  }

  closeAfterwards(thing: Pick<Peer, 'close'>): void {
    this.opened.push(thing);
  }

  /** Runs a check, and closes what it opened. */
  async run(check: (rig: Rig) => Promise<void>): Promise<void> {
    try {
      await check(this);
    } finally {
      await Promise.all(this.opened.map((thing) => thing.close()));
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

let greetings = 0;

/** Sends until an echo comes back, since packets may be lost while a connection is remade. */
export async function reach(peer: Peer, echoingNode: string): Promise<void> {
  // Its own mark, so that a late echo of an earlier call cannot pass for an answer.
  const mark = `hello ${++greetings}?`;
  await until(() => {
    peer.send(echoingNode, [mark]);
    return peer.received.some(({ packet }) => (packet as Packet)[0] === mark);
  }, `${echoingNode} to answer ${peer.id}`);
}
