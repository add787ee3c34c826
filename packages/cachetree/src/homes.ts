import { invalidConfig, type Config, type Network, type Transport } from '@cachetree/core';
import { listen, memoryStore, type CacheNode, type EventBus } from '@cachetree/core/internal';
import type { CreateCacheOptions } from './api.ts';
import type { Form } from './options.ts';

/** The tree in which a cache's embedded L2 lives. Each loads only the plugins that it needs. */
export interface Home {
  readonly config: Config;
  readonly network: Network;
  /** Resolves once there is no more to wait for, to the error if there was one. */
  start(cache: CacheNode): Promise<unknown>;
  stop(): Promise<void>;
  describeSilence?(): string;
}

type MakeHome = (
  config: Config,
  bus: EventBus,
  options: CreateCacheOptions,
  onTrouble: (error: unknown) => void,
) => Promise<Home>;

const nothing = async (): Promise<void> => undefined;

export const HOMES: Readonly<Record<Form, MakeHome>> = {
  async alone(given, bus) {
    const { memory } = await import('@cachetree/transport-memory');
    const config = { ...given, nodes: { db: { address: 'this process' } } };
    const network = memory({ delay: { min: 0, max: 0 }, unref: true }).network(config, 'start');
    const { node } = await listen('db', { config, network, bus }, memoryStore);
    // Before the cache, whose first attach would otherwise be lost.
    await node.start();
    return { config, network, start: nothing, stop: () => node.halt() };
  },

  async shared(config, bus, options, onTrouble) {
    const { Member, meetingPluginFor, whereaboutsOf } = await import('@cachetree/mesh/internal');
    const [whereabouts, plugin] = [whereaboutsOf(options), await meetingPluginFor(config)];
    return new Member({
      config,
      plugin,
      bus,
      whereabouts,
      onTrouble,
      mayLead: options.lead ?? true,
    });
  },

  async served(config) {
    const network = (await transportOf(config)).network(config, 'join');
    return { config, network, start: nothing, stop: nothing };
  },
};

async function transportOf(config: Config): Promise<Transport> {
  if (config.transport === 'zmq') return (await import('@cachetree/transport-zmq')).zmq();
  if (config.transport !== 'tcp') {
    const problem =
      'createCache reaches a served tree over tcp or zmq. For another, use connect from @cachetree/core';
    throw invalidConfig(config, 'transport', problem);
  }
  return (await import('@cachetree/transport-tcp/internal')).tcpTransport({ isBackground: true });
}
