import { parseConfig, type Config } from '@cachetree/core';
import { parseYaml } from '@cachetree/core/config/internal';
import { freePorts, readTextFile } from '@cachetree/core/internal';

const ON_THIS_HOST = /^(ipc:\/\/|tcp:\/\/(localhost|127(\.\d+){3}|\[::1\]):)/i;

/**
 * The configured tree, confined to this host. It keeps the loopback addresses that the file chose,
 * and takes free ports for the rest, so that it can run beside the real tree.
 */
export async function localConfig(config: Config, transport = config.transport): Promise<Config> {
  const placed = Object.entries(config.nodes);
  const isLocal = placed.every(([, { address }]) => ON_THIS_HOST.test(address));
  const isChosen = isLocal ? await chosenAddresses(config) : () => false;
  const nodes = placed.map(([id, { parent, standby, address }]) => [
    id,
    { ...(parent && { parent }), ...(standby && { standby }), ...(isChosen(id) && { address }) },
  ]);
  const { store, maxStoreBytes, lease, cache, delay, file } = config;
  const kept = { store, maxStoreBytes, lease, cache, delay };
  const ports = transport !== 'memory' && { basePort: await freePorts(placed.length) };
  return parseConfig({ transport, ...kept, nodes: Object.fromEntries(nodes), ...ports }, { file });
}

/** A resolved config no longer tells a default from a choice, so this asks its file. */
async function chosenAddresses({ file }: Config): Promise<(id: string) => boolean> {
  if (file === undefined) return () => false;
  const written = parseYaml(await readTextFile(file), file).value as
    { basePort?: unknown; nodes?: Record<string, { address?: unknown } | null> } | undefined;
  return (id) => Boolean(written?.basePort ?? written?.nodes?.[id]?.address);
}
