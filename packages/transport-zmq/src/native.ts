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
  return (loading ??= import('zeromq').then((loaded) => ({
    zeromq: loaded,
    context: new loaded.Context({ maxSockets: 16_384 }),
  })));
}
