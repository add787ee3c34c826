// How the processes of a tree with no servers find each other through their store.
import type { Config } from '../config/config.ts';
import type { Store, StorePlugin, Waiting } from '../ports/store.ts';

export interface MeetingPlugin extends StorePlugin {
  open(config: Config): Promise<MeetingStore>;
  standBy(config: Config, waiting: Waiting): Promise<MeetingStore>;
  /**
   * Looks without owning, creates no store, and keeps nothing open. If an owner has announced itself,
   * it also records the hash, which only a writer of the store can. It rejects as `open` does.
   */
  findOwner(config: Config, ticketHash: string): Promise<Sighting>;
}

export interface Sighting {
  readonly isOwned: boolean;
  /** Only that of the owner that holds this very store now, and never one that came with a copy. */
  readonly announcement?: string;
}

/** It queues these calls among the role's. They reject as those do. */
export interface MeetingStore extends Store {
  /** The IP address of this end of the connection to the store; 127.0.0.1 if it has none. */
  readonly localHost: string;
  announce(announcement: string): Promise<void>;
  /** Whether the hash was recorded lately. It is good for one such call. */
  redeem(ticketHash: string): Promise<boolean>;
}
