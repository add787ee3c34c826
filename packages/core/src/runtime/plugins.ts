import { storeKindOf, type Config } from '../config/config.ts';
import { invalidConfig } from '../config/invalid.ts';
import { printable } from '../config/printable.ts';
import type { StorePlugin } from '../ports/store.ts';
import type { Transport } from '../ports/transport.ts';
import { memoryStore } from '../store/memory-store.ts';

export type Plugin = Transport | StorePlugin;

export interface PluginOptions {
  /** The config picks its transport and its store among these, by name. */
  readonly plugins: readonly Plugin[];
}

export function transportOf(config: Config, options: PluginOptions): Transport {
  const transports = given(config, options).filter((plugin) => plugin.kind === 'transport');
  return pick(config, 'transport', config.transport, transports);
}

export function storeOf(config: Config, options: PluginOptions): StorePlugin {
  const stores = given(config, options).filter((plugin) => plugin.kind === 'store');
  return pick(config, 'store', storeKindOf(config), [...stores, memoryStore()]);
}

function given(config: Partial<Config> | undefined, options?: PluginOptions): readonly Plugin[] {
  if (!(config?.nodes && config.cache && config.store && typeof config.lease === 'number')) {
    throw invalidConfig({}, 'config', 'expected the result of parseConfig() or await loadConfig()');
  }
  const plugins: unknown = options?.plugins;
  if (Array.isArray(plugins) && plugins.every((plugin) => typeof plugin?.kind === 'string')) {
    return plugins as Plugin[];
  }
  throw invalidConfig({}, 'plugins', 'expected a list of plugins, such as [memory(), zmq()]');
}

function pick<P extends Plugin>(config: Config, field: string, name: string, plugins: P[]): P {
  const plugin = plugins.find((candidate) => candidate.name === name);
  if (plugin) return plugin;
  const allowed = [...new Set(plugins.map((candidate) => candidate.name))].join(', ');
  const problem = `there is no ${field} named "${printable(name)}" among the plugins`;
  const isFile = field === 'store' && name.includes('.');
  const hint = isFile ? '. A file is given as sqlite:PATH' : '';
  throw invalidConfig(config, field, `${problem}; allowed: ${allowed || 'none were given'}${hint}`);
}
