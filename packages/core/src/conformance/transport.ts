import type { Config, KeysConfig } from '../config/config.ts';
import { freePorts } from '../free-ports.ts';
import type { Transport } from '../ports/transport.ts';
import type { ConformanceCase } from './case.ts';
import { transportChecks } from './transport-checks.ts';
import { REDIAL_LEASE_MS, redialChecks } from './transport-redials.ts';
import { Rig } from './transport-rig.ts';

export interface TransportConformanceOptions {
  /** The address of the node `db` or `l1`, asked anew for each case. By default, a free tcp port. */
  readonly address?: (node: string) => string | Promise<string>;
  /** Becomes `config.keys`. It needs pairs for `db`, `l1` and the client. */
  readonly keys?: KeysConfig;
  /** Becomes `config.secret`. */
  readonly secret?: readonly string[];
  /**
   * Adds the checks that a connection which leads nowhere is replaced. Set it for any transport over
   * tcp or ipc. `address` is then also asked for `spare`.
   */
  readonly redials?: boolean;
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
  const cases = Object.entries(transportChecks).map(([name, check]) => ({
    name,
    async run() {
      const config = await twoNodes(transport, await addresses(options), options);
      await new Rig(transport, config).run(check);
    },
  }));
  const redialCases = Object.entries(redialChecks).map(([name, check]) => ({
    name,
    async run() {
      const addressOf = await addresses(options);
      const config = await twoNodes(transport, addressOf, options);
      const spare = await addressOf('spare');
      await new Rig(transport, { ...config, lease: REDIAL_LEASE_MS }).run((rig) =>
        check(rig, spare),
      );
    },
  }));
  return options.redials ? [...cases, ...redialCases] : cases;
}

type AddressOf = NonNullable<TransportConformanceOptions['address']>;

async function addresses({ address }: TransportConformanceOptions): Promise<AddressOf> {
  if (address) return address;
  let port = await freePorts(3);
  return () => `tcp://127.0.0.1:${port++}`;
}

async function twoNodes(
  transport: Transport,
  addressOf: AddressOf,
  { keys, secret }: TransportConformanceOptions,
): Promise<Config> {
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
    secret,
    insecure: false,
  };
}
