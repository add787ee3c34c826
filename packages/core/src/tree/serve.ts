import type { Config } from '../config/config.ts';
import { invalidConfig } from '../config/invalid.ts';
import { hasStandbys, levelOf } from '../config/topology.ts';
import { answerInspection } from '../inspection/answer.ts';
import type { StorePlugin } from '../ports/store.ts';
import type { NodeStatus } from '../roles/view.ts';
import { CacheNode } from '../runtime/cache-node.ts';
import { DatabaseNode } from '../runtime/database-node.ts';
import type { Environment } from '../runtime/environment.ts';
import type { EventBus } from '../runtime/events.ts';
import type { Node } from '../runtime/node.ts';
import { storeOf, transportOf, type PluginOptions } from '../runtime/plugins.ts';
import { openSocket, type Socket } from '../runtime/socket.ts';

export interface ListeningNode {
  readonly node: Node;
  readonly socket: Socket;
}

/** Binds a configured node's address. The node is not yet started. */
export async function listen(
  id: string,
  environment: Environment,
  store: () => StorePlugin,
): Promise<ListeningNode> {
  const { config, network } = environment;
  const node =
    levelOf(config, id) === 'db'
      ? new DatabaseNode(id, environment, store())
      : new CacheNode(id, environment, config.nodes[id]?.parent ?? 'db');
  const socket: Socket = await openSocket(network, node.host, (from, packet) =>
    answerInspection(node, packet, (report) => socket.endpoint.send(from, report)),
  );
  node.send = socket.send;
  return { node, socket };
}

export interface ServedNode {
  /** `undefined` while the database role is without its store. */
  status(): NodeStatus | undefined;
  isStandingBy(): boolean;
  /** Finishes what is in flight, releases leases, and frees the address and the store. */
  stop(): Promise<void>;
}

/** Runs one node of a tree whose other nodes run elsewhere, and may start later. */
export async function serveNode(
  config: Config,
  id: string,
  options: PluginOptions & { readonly bus: EventBus },
): Promise<ServedNode> {
  if (config.store === 'memory' && hasStandbys(config)) {
    const problem = 'each process would own a memory store of its own';
    throw invalidConfig(config, 'store', `standbys need sqlite: or postgres://, as ${problem}`);
  }
  const network = transportOf(config, options).network(config, 'join');
  const environment = { config, network, bus: options.bus };
  const { node, socket } = await listen(id, environment, () => storeOf(config, options));
  const stop = async (): Promise<void> => {
    await node.stop();
    await socket.endpoint.close();
  };
  await node.start().catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  return { status: () => node.status(), isStandingBy: () => node.isStandingBy, stop };
}
