import type { Endpoint, Network } from '../ports/transport.ts';
import type { Batch } from '../protocol/messages.ts';
import { decodeBatch, encodeBatch } from '../protocol/wire.ts';
import type { Host } from './host.ts';

/** A host's place on the network. It outlives crashes, during which packets are simply lost. */
export interface Socket {
  readonly endpoint: Endpoint;
  send(batch: Batch): void;
}

/** `handleOther` may claim a packet that is not a batch. Any it leaves is counted as malformed. */
export async function openSocket(
  network: Network,
  host: Host,
  handleOther?: (from: string, packet: unknown) => boolean,
): Promise<Socket> {
  const malformed = (): void => host.notice({ type: 'malformed' });
  const endpoint = await network.open(host.id, {
    malformed,
    trouble: (reason) => host.notice({ type: 'transport-error', reason }),
    disconnected: (peer) => host.push({ type: 'disconnected', peer }),
    receive(from, packet) {
      const batch = decodeBatch(from, packet);
      if (batch) host.push(batch);
      else if (!handleOther?.(from, packet)) malformed();
    },
  });
  return { endpoint, send: (batch) => endpoint.send(batch.peer, encodeBatch(batch)) };
}
