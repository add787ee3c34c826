import { invalidConfig } from '@cachetree/core';
import type { Config, Endpoint, Receiver, Transport } from '@cachetree/core';
import { listenAddress, listenRefusal, socketNetwork } from '@cachetree/core/sockets/internal';
import { openTcpEndpoint } from './endpoint.ts';
import { ListenError } from './listener.ts';

/** Plain sockets over tcp or ipc, encrypted with TLS if the config has `secret`. */
export function tcp(): Transport {
  return tcpTransport({ isBackground: false });
}

export function tcpTransport({ isBackground }: { isBackground: boolean }): Transport {
  return {
    kind: 'transport',
    name: 'tcp',
    network: (config) =>
      socketNetwork((id, receiver) => openIn(config, id, receiver, isBackground)),
  };
}

async function openIn(
  config: Config,
  id: string,
  receiver: Receiver,
  isBackground: boolean,
): Promise<Endpoint> {
  if (config.keys) {
    const problem = 'is for "transport: zmq", and would encrypt nothing here; tcp takes "secret"';
    throw invalidConfig(config, 'keys', problem);
  }
  const { nodes, secret: secrets = [] } = config;
  const isNode = (peer: string): boolean => Object.hasOwn(nodes, peer);
  const own = isNode(id) ? await listenAddress(config, id, 'secret') : undefined;
  return openTcpEndpoint(id, receiver, {
    termMs: config.lease,
    isBackground,
    listen: own && { address: own.url, secrets },
    canDial: isNode,
    locate: async (peer) => nodes[peer] && { address: nodes[peer].address, secrets, id: peer },
  }).catch((error: unknown) => {
    if (!(error instanceof ListenError)) throw error;
    throw listenRefusal(config, id, (error as ListenError).problem);
  });
}
