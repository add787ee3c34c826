import { CachetreeError, parseConfig, type Config, type Plugin } from '@cachetree/core';
import { redactSecrets } from '@cachetree/core/internal';
import { socketNetwork } from '@cachetree/core/sockets/internal';
import { drawSecret, hashOfTicket } from './announcement.ts';
import { meetingPluginFor } from './meeting-plugin.ts';
import { OwnerDialer } from './owner-dialer.ts';

/** For a client or an inspector of the tree of `createCache({ store })`. It is never a candidate. */
export async function joinMesh(store: string): Promise<{ config: Config; plugins: Plugin[] }> {
  const parsed = parseConfig({ store, transport: 'tcp' });
  const config = { ...parsed, nodes: { db: { address: 'a process that uses the store' } } };
  const plugin = await meetingPluginFor(config);
  if (!(await plugin.findOwner(config, hashOfTicket(drawSecret()))).isOwned) {
    const problem = `No process is using ${redactSecrets(config.store)}. Start one that calls createCache with it`;
    throw new CachetreeError('UNAVAILABLE', problem);
  }
  const transport: Plugin = {
    kind: 'transport',
    name: 'tcp',
    network: () =>
      socketNetwork((id, receiver) =>
        new OwnerDialer({ config, plugin, isBackground: false }).open(id, receiver),
      ),
  };
  return { config, plugins: [transport] };
}
