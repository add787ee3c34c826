import type { Transport } from '@cachetree/core';
import { socketNetwork } from '@cachetree/core/sockets/internal';
import { openEndpoint } from './endpoint.ts';

/** ZeroMQ over tcp or ipc, encrypted if the config has `keys`. */
export function zmq(): Transport {
  return {
    kind: 'transport',
    name: 'zmq',
    network: (config) => socketNetwork((id, receiver) => openEndpoint(config, id, receiver)),
  };
}
