import type { Endpoint, Receiver } from '@cachetree/core';
import { FramedEndpoint, timingFor } from '@cachetree/core/sockets/internal';
import { frameOf } from './frames.ts';
import type { Site, TcpOptions } from './options.ts';
import { Routes } from './routes.ts';

export interface TcpEndpoint extends Endpoint {
  /** Where it listens, with the port that it was given. */
  readonly boundAddress?: string;
}

/** Rejects with `INVALID_CONFIG` if it cannot listen. */
export async function openTcpEndpoint(
  id: string,
  receiver: Receiver,
  options: TcpOptions,
): Promise<TcpEndpoint> {
  const timing = { ...timingFor(options.termMs), connectWaitMs: options.termMs / 2 };
  const site: Site = { ...options, id, timing, report: (problem) => receiver.trouble?.(problem) };
  const endpoint = new FramedEndpoint(
    {
      timing,
      isBackground: options.isBackground,
      framesOf: (packets, bytes) => [frameOf(packets, bytes)],
    },
    receiver,
    (handle) => new Routes(site, handle, (peer) => receiver.disconnected?.(peer)),
  );
  const boundAddress = options.listen && (await endpoint.routes.listen(options.listen));
  return Object.assign(endpoint, { boundAddress });
}
