import { CachetreeError } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import type * as zeromq from 'zeromq';

export type Zeromq = typeof zeromq;

export interface Native {
  readonly zeromq: Zeromq;
  /** Not ZeroMQ's global context, whose settings belong to the application. */
  readonly context: zeromq.Context;
}

let loading: Promise<Native> | undefined;

/** Loads the addon at first use, so that a config that names another transport never pays for it. */
export function loadNative(): Promise<Native> {
  return (loading ??= load());
}

async function load(): Promise<Native> {
  try {
    const loaded = await import('zeromq');
    return { zeromq: loaded, context: new loaded.Context({ maxSockets: 16_384 }) };
  } catch (cause) {
    // The lines after the first list every path that was searched.
    const message =
      `cannot load zeromq (${messageOf(cause).split('\n')[0]}); run "npm install zeromq@6" on ` +
      'this platform, and have any bundler leave it external';
    throw new CachetreeError('INVALID_CONFIG', message, { cause });
  }
}
