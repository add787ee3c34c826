import { CachetreeError, type Cache, type Config } from '@cachetree/core';
import { entrancesOf } from '@cachetree/core/internal';
import type { Arena } from './arena.ts';
import type { Call } from './workload.ts';

export interface Client {
  /** Makes a recorded call, and resolves once it has ended, whichever way. */
  make(call: Call): Promise<void>;
  close(): Promise<void>;
}

/** Clients `c1`, `c2` and so on, dealt in turn to the lowest level of the tree. */
export async function connectClients(arena: Arena, count: number, first = 1): Promise<Client[]> {
  const prefix = unusedPrefix(arena.config);
  const homes = entrancesOf(arena.config);
  const clients: Client[] = [];
  for (let index = 0; index < count; index++) {
    const name = `${prefix}${first + index}`;
    const cache = await arena.connect(name, homes[index % homes.length] as string);
    const plain = arena.recorder.trace(name);
    const critical = { ...arena.recorder.trace(name, { critical: true }), critical: true };
    const make = async (call: Call): Promise<void> => {
      try {
        await perform(cache, call, call.critical ? critical : plain);
      } catch (error) {
        // The history has the failure, and the audit says whether it was allowed.
        if (!(error instanceof CachetreeError) || error.code === 'CLOSED') throw error;
      }
    };
    clients.push({ make, close: () => cache.close() });
  }
  return clients;
}

function perform(cache: Cache, { op, key, value }: Call, options: object): Promise<unknown> {
  if (op === 'read') return cache.get(key, options);
  return op === 'write' ? cache.set(key, value, options) : cache.delete(key, options);
}

/** A node may be called `c1` too. */
function unusedPrefix({ nodes }: Pick<Config, 'nodes'>, prefix = 'c'): string {
  const isTaken = Object.keys(nodes).some((id) => id.replace(/\d+$/, '') === prefix);
  return isTaken ? unusedPrefix({ nodes }, `${prefix}c`) : prefix;
}
