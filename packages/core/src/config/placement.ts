import { LOOPBACK, MAX_PORT, resolveEndpoint, socketOf } from './address.ts';
import type { Config, NodeConfig } from './config.ts';
import type { Layout } from './layout.ts';
import type { Settings } from './schema.ts';
import { invalidField, type FieldPath, type Source } from './source.ts';

/** Gives every node its addresses, and checks that no two are the same. */
export function placeNodes(
  layout: Layout,
  { basePort, httpBasePort }: Settings,
  folder: string,
  source: Source,
): Config['nodes'] {
  const chosen = new Set([...layout.values()].map(({ address = '' }) => socketOf(address)));
  let nextPort = basePort;

  function loopback(port: number, field: string): string {
    if (port <= MAX_PORT) return `${LOOPBACK}:${port}`;
    const problem = `the ports of ${layout.size} nodes would run past ${MAX_PORT}; choose a lower one`;
    throw invalidField(source, [field], problem);
  }

  function nextAddress(): string {
    while (chosen.has(`${LOOPBACK}:${nextPort}`)) nextPort++;
    return `tcp://${loopback(nextPort++, 'basePort')}`;
  }

  // With no prototype, looking up an id such as `constructor` finds only a node.
  const nodes: Record<string, NodeConfig> = Object.create(null);
  [...layout].forEach(([id, { parent, standby, address, listen, http }], index) => {
    if (listen && !address) {
      const problem = 'needs an address too, where others reach this node';
      throw invalidField(source, ['nodes', id, 'listen'], problem);
    }
    if (httpBasePort) http ??= loopback(httpBasePort + index, 'httpBasePort');
    nodes[id] = {
      ...(parent && { parent }),
      ...(standby && { standby }),
      address: address ? resolveEndpoint(address, folder) : nextAddress(),
      ...(listen && { listen: resolveEndpoint(listen, folder) }),
      ...(http && { http }),
    };
  });
  checkClashes(nodes, layout, source);
  return nodes;
}

function checkClashes(nodes: Config['nodes'], layout: Layout, source: Source): void {
  const owners = new Map<string, string>();

  function claim(socket: string, owner: string, path: FieldPath): void {
    const earlier = owners.get(socket);
    if (earlier)
      throw invalidField(source, path, `${owner} duplicates ${earlier}; they must differ`);
    owners.set(socket, owner);
  }

  for (const [id, { address }] of Object.entries(nodes)) {
    claim(socketOf(address), `the address of ${id} (${address})`, ['nodes', id, 'address']);
  }
  for (const [id, { address, listen, http }] of Object.entries(nodes)) {
    if (!http) continue;
    // Nodes on different hosts may share an HTTP port, and one with `listen` may be on any host.
    const host = listen ? `(${id})` : hostOf(address);
    if (listen) claim(`${host}:${portOf(listen)}`, `the port that ${id} listens on`, []);
    const path = layout.get(id)?.http ? ['nodes', id, 'http'] : ['httpBasePort'];
    claim(`${host}:${portOf(http)}`, `the HTTP port of ${id} (${http})`, path);
  }
}

function hostOf(address: string): string {
  return address.startsWith('ipc://') ? LOOPBACK : socketOf(address).replace(/:\d+$/, '');
}

function portOf(address: string): string {
  return address.slice(address.lastIndexOf(':') + 1);
}
