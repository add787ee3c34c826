import { randomBytes } from 'node:crypto';
import { systemClock, type Transport } from '@cachetree/core';
import { openEndpoint } from './endpoint.ts';

/** ZeroMQ over tcp or ipc, encrypted if the config has `keys`. */
export function zmq(): Transport {
  return {
    kind: 'transport',
    name: 'zmq',
    network: (config) => ({
      clock: systemClock,
      // Even a tree that starts here may have children elsewhere that hold an older lease.
      isNew: false,
      uniqueId: () => randomBytes(8).toString('hex'),
      open: (id, receiver) => openEndpoint(config, id, receiver),
    }),
  };
}
