import type { Config, KeysConfig } from '../config/config.ts';
import { freePorts } from '../free-ports.ts';
import type { Transport } from '../ports/transport.ts';
import type { ConformanceCase } from './case.ts';
import { transportChecks } from './transport-checks.ts';
import { Rig } from './transport-rig.ts';

export interface TransportConformanceOptions {
  /** The address of the node `db` or `l1`, asked anew for each case. By default, a free tcp port. */
  readonly address?: (node: string) => string | Promise<string>;
  /** Becomes `config.keys`. It needs pairs for `db`, `l1` and the client. */
  readonly keys?: KeysConfig;
}

/**
 * The checks that every transport must pass. They run in real time, on a healthy network.
 *
 *     for (const { name, run } of transportConformance(myTransport())) test(name, run);
 */
export function transportConformance(
  transport: Transport,
  options: TransportConformanceOptions = {},
): ConformanceCase[] {
  return Object.entries(transportChecks).map(([name, check]) => ({
    name,
    run: async () => new Rig(transport, await twoNodes(transport, options)).run(check),
  }));
}

async function twoNodes(
  transport: Transport,
  { address, keys }: TransportConformanceOptions,
): Promise<Config> {
  let port = address ? 0 : await freePorts(2);
  const addressOf = address ?? (() => `tcp://127.0.0.1:${port++}`);
  return {
    transport: transport.name,
    store: 'memory',
    // Long, so that a busy machine does not look like a dead peer.
    lease: 20_000,
    cache: { maxEntries: 1000, maxBytes: 1024 * 1024 },
    nodes: {
      db: { address: await addressOf('db') },
      l1: { parent: 'db', address: await addressOf('l1') },
    },
    keys,
    insecure: false,
  };
}
