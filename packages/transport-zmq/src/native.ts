import { CachetreeError } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import type * as zeromq from 'zeromq';
import { DESCRIPTORS, requireDescriptors, shortageOf } from './descriptors.ts';

export type Zeromq = typeof zeromq;

let loaded: Zeromq | undefined;
let shared: zeromq.Context | undefined;

/** Loads the addon at first use, so that a config that names another transport never pays for it. */
export async function loadZeromq(): Promise<Zeromq> {
  if (loaded) return loaded;
  // Node.js remembers an import that failed, so none is tried that would.
  requireDescriptors(DESCRIPTORS.addon + DESCRIPTORS.context);
  try {
    return (loaded = await import('zeromq'));
  } catch (cause) {
    // The lines after the first list every path that was searched.
    const message =
      `cannot load zeromq (${messageOf(cause).split('\n')[0]}); run "npm install zeromq@6" on ` +
      'this platform, and have any bundler leave it external';
    throw shortageOf(cause) ?? new CachetreeError('INVALID_CONFIG', message, { cause });
  }
}

/** For one more DEALER. Not ZeroMQ's global context, whose settings belong to the application. */
export function contextForDialling({ Context }: Zeromq): zeromq.Context {
  const { context, socket, connection } = DESCRIPTORS;
  requireDescriptors((shared ? 0 : context) + socket + connection);
  return (shared ??= new Context({ maxSockets: 16_384 }));
}
