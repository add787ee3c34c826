import type { Config, Endpoint, Network, Packet, Receiver, Transport } from '@cachetree/core';
import { Random } from '@cachetree/core/internal';
import { Inbox } from './inbox.ts';

/**
 * Any transport, with the config's `delay` added to each hop, on the transport's own clock. Packets
 * wait at the receiver, so those of a sender that has closed or died still arrive.
 */
export function delayed(transport: Transport, seed = Math.random()): Transport {
  async function open(
    network: Network,
    { min, max }: NonNullable<Config['delay']>,
    id: string,
    receiver: Receiver,
  ): Promise<Endpoint> {
    // Each endpoint draws its own, whichever process it is in.
    const random = new Random(0, `delay ${seed} ${id}`);
    const inbox = new Inbox(network.clock, receiver);
    const endpoint = await network.open(id, {
      receive(from, packet) {
        if (!Array.isArray(packet)) return receiver.receive(from, packet);
        inbox.post(from, packet as Packet, random.between(min, max));
      },
      malformed: () => receiver.malformed(),
      trouble: (reason) => receiver.trouble?.(reason),
    });
    return {
      send: (to, packet) => endpoint.send(to, packet),
      diagnose: (node) => endpoint.diagnose?.(node),
      close() {
        inbox.close();
        return endpoint.close();
      },
    };
  }

  return {
    kind: 'transport',
    name: transport.name,
    network(config, purpose) {
      const network = transport.network(config, purpose);
      const { delay } = config;
      if (!delay) return network;
      return {
        clock: network.clock,
        isNew: network.isNew,
        uniqueId: () => network.uniqueId(),
        open: (id, receiver) => open(network, delay, id, receiver),
      };
    },
  };
}
