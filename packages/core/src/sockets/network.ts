import { randomBytes } from 'node:crypto';
import { systemClock } from '../ports/clock.ts';
import type { Network } from '../ports/transport.ts';

export function socketNetwork(open: Network['open']): Network {
  return {
    clock: systemClock,
    // Even a tree that starts here may have children elsewhere that hold an older lease.
    isNew: false,
    uniqueId: () => randomBytes(8).toString('hex'),
    open,
  };
}
