import type { Config, Endpoint, Packet, Receiver, Store, StorePlugin } from '@cachetree/core';
import type { MeetingPlugin, MeetingStore } from '@cachetree/core/internal';
import { openTcpEndpoint } from '@cachetree/transport-tcp/internal';
import { drawSecret, hashOfTicket, type Announcement } from './announcement.ts';
import { addressToBind, addressToTell, type Whereabouts } from './whereabouts.ts';

export interface HostingSettings {
  readonly plugin: MeetingPlugin;
  readonly whereabouts: Whereabouts;
  /** The database role's own. */
  receiver(): Receiver;
  onEnd(): void;
}

/** A store that is owned together with a port: it listens, under a new key, for just as long. */
export class Hosting implements StorePlugin {
  readonly kind = 'store';
  readonly name: string;
  private listener: Endpoint | undefined;

  constructor(private readonly settings: HostingSettings) {
    this.name = settings.plugin.name;
  }

  get isOwner(): boolean {
    return this.listener !== undefined;
  }

  async open(config: Config): Promise<Store> {
    return this.host(await this.settings.plugin.open(config), config);
  }

  async standBy(...args: Parameters<MeetingPlugin['standBy']>): Promise<Store> {
    return this.host(await this.settings.plugin.standBy(...args), args[0]);
  }

  send(to: string, packet: Packet): void {
    this.listener?.send(to, packet);
  }

  private async host(store: MeetingStore, config: Config): Promise<Store> {
    const { whereabouts, receiver, onEnd } = this.settings;
    const closeStore = store.close.bind(store);
    // The port first, since the next owner may be told to listen on the same one.
    const close = async (): Promise<void> => {
      const { listener } = this;
      this.listener = undefined;
      onEnd();
      await listener?.close();
      await closeStore();
    };
    try {
      const key = drawSecret();
      const listener = await openTcpEndpoint('db', receiver(), {
        termMs: config.lease,
        isBackground: true,
        listen: {
          address: addressToBind(whereabouts, store.localHost),
          secrets: [key],
          admit: (ticket) => store.redeem(hashOfTicket(ticket)),
        },
        canDial: () => false,
        locate: async () => undefined,
      });
      this.listener = listener;
      const address = addressToTell(whereabouts, store.localHost, listener.boundAddress ?? '');
      await store.announce(JSON.stringify({ address, key } satisfies Announcement));
      return Object.assign(store, { close });
    } catch (error) {
      await close();
      throw error;
    }
  }
}
