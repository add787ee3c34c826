import type { Config } from '../config/config.ts';
import { asParent, nodesAt } from '../config/topology.ts';
import { CachetreeError } from '../errors.ts';
import type { StorePlugin } from '../ports/store.ts';
import { timingOf } from '../protocol/timing.ts';
import type { Environment } from '../runtime/environment.ts';
import { EventBus } from '../runtime/events.ts';
import { storeOf, transportOf, type PluginOptions } from '../runtime/plugins.ts';
import { listen } from './serve.ts';
import type { Tree } from './api.ts';
import { RunningTree } from './running-tree.ts';

/** A short lease should not fail a start on a busy machine. */
const LEAST_PATIENCE_MS = 10_000;

interface LaunchOptions extends PluginOptions, Pick<Environment, 'bus' | 'warn'> {
  /** Each candidate's own way to the one store. */
  readonly storeFor?: (id: string) => StorePlugin;
}

/** Starts every node in this process, and resolves once each cache is attached to its parent. */
export function startTree(config: Config, options: PluginOptions): Promise<Tree> {
  return launchTree(config, { ...options, bus: new EventBus() });
}

/** As `startTree`, with a bus that the caller can listen to from the very start. */
export async function launchTree(config: Config, options: LaunchOptions): Promise<RunningTree> {
  const store = storeOf(config, options);
  const network = transportOf(config, options).network(config, 'start');
  const tree = new RunningTree({ config, network, bus: options.bus, warn: options.warn });
  try {
    for (const id of Object.keys(config.nodes)) {
      tree.adopt(await listen(id, tree.environment, () => options.storeFor?.(id) ?? store));
    }
    for (const id of nodesAt(config, 'db')) await tree.node(id).start();
    for (const level of ['l1', 'l2'] as const) await startCaches(tree, nodesAt(config, level));
    return tree;
  } catch (error) {
    await tree.close();
    throw error;
  }
}

function startCaches(tree: RunningTree, ids: readonly string[]): Promise<void> {
  const { config, network, bus } = tree.environment;
  const awaited = new Set(ids);
  if (awaited.size === 0) return Promise.resolve();
  return new Promise((resolve, reject) => {
    const patienceMs = Math.max(timingOf(config.lease).callTimeoutMs, LEAST_PATIENCE_MS);
    const stopTimer = network.clock.setTimer(() => {
      attaches.unsubscribe();
      // An L2 that has fallen back serves all the same, and goes home when it can.
      const orphans = [...awaited].filter((id) => tree.node(id).status()?.parent === undefined);
      if (orphans.length === 0) return resolve();
      const problem = `${orphans.join(', ')} found no parent within ${patienceMs} ms`;
      reject(new CachetreeError('UNAVAILABLE', problem));
    }, patienceMs);
    const attaches = bus.notices$.subscribe((event) => {
      if (event.type !== 'attach') return;
      if (asParent(config, event.peer) !== config.nodes[event.node]?.parent) return;
      awaited.delete(event.node);
      if (awaited.size > 0) return;
      stopTimer();
      attaches.unsubscribe();
      resolve();
    });
    for (const id of ids) void tree.node(id).start();
  });
}
