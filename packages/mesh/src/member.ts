import {
  EMPTY,
  filter,
  firstValueFrom,
  map,
  merge,
  share,
  Subscription,
  type Observable,
} from 'rxjs';
import type { Config, Endpoint, Network, Receiver } from '@cachetree/core';
import { backgroundClock, listen, messageOf } from '@cachetree/core/internal';
import type {
  CacheNode,
  DatabaseNode,
  EventBus,
  MeetingPlugin,
  MeetingStore,
} from '@cachetree/core/internal';
import { bidWhileOrphaned } from './bids.ts';
import { Hosting } from './hosting.ts';
import { drawId } from './announcement.ts';
import { OwnerDialer } from './owner-dialer.ts';
import type { Whereabouts } from './whereabouts.ts';

export interface MemberOptions {
  readonly config: Config;
  readonly plugin: MeetingPlugin;
  readonly bus: EventBus;
  readonly whereabouts: Whereabouts;
  readonly mayLead: boolean;
}

/** This process's own candidate. `db` is whichever other process owns the store. */
const HERE = 'db-here';

/**
 * One process of a tree with no servers: a network on which an embedded L2 reaches the owner, and a
 * candidate for being that. To the roles it is a flat tree with one standby.
 */
export class Member {
  readonly config: Config;
  readonly network: Network = {
    clock: backgroundClock,
    isNew: false,
    uniqueId: drawId,
    open: async (id, receiver) =>
      id === HERE ? this.openCandidate(receiver) : this.openCache(id, receiver),
  };
  private readonly dialer: OwnerDialer;
  private readonly hosting: Hosting;
  private candidate: { node?: DatabaseNode; readonly receiver: Receiver } | undefined;
  private cache: { readonly id: string; readonly receiver: Receiver } | undefined;
  private bidding = new Subscription();
  /** Why this process could not become the owner, until it has a parent again. */
  private failure: unknown;

  constructor(private readonly options: MemberOptions) {
    const { plugin, whereabouts } = options;
    const nodes = {
      db: { address: 'another process' },
      [HERE]: { address: 'this process', standby: true },
    };
    const config = (this.config = { ...options.config, nodes });
    const isOwnerHere = (): boolean => this.hosting.isOwner;
    this.dialer = new OwnerDialer({ config, plugin, isBackground: true, isOwnerHere });
    this.hosting = new Hosting({
      plugin,
      whereabouts,
      receiver: () => this.candidate?.receiver as Receiver,
      redeem: async (hash) =>
        (await this.candidate?.node?.withStore((it) => (it as MeetingStore).redeem(hash))) ?? false,
      onEnd: () => this.cache?.receiver.disconnected?.(HERE),
    });
  }

  /** Resolves to `undefined` once the cache has a parent, or to the first reason why it has none. */
  async start(cache: CacheNode): Promise<unknown> {
    const { bus, mayLead } = this.options;
    const { looks$ } = this.dialer;
    const attached$ = bus.notices$.pipe(
      filter(({ type, node }) => type === 'attach' && node === cache.id),
      map(() => (this.failure = undefined)),
    );
    const troubles$ = looks$.pipe(
      filter((look) => 'error' in look || !(look.isOwned || mayLead)),
      map((look) => ('error' in look ? look.error : 'nobody leads')),
    );
    const outcomes$ = merge(attached$, troubles$, mayLead ? await this.bids(cache) : EMPTY).pipe(
      share(),
    );
    const first = firstValueFrom(outcomes$);
    this.bidding = outcomes$.subscribe();
    return first;
  }

  /** Hands the store over, if it owns it. */
  async stop(): Promise<void> {
    this.bidding.unsubscribe();
    await this.candidate?.node?.stop();
  }

  describeSilence(): string {
    if (this.hosting.isOwner) return 'the store, which this process owns';
    const own =
      this.failure === undefined ? '' : `; this one cannot lead: ${messageOf(this.failure)}`;
    return this.dialer.diagnose() + own;
  }

  private async bids(cache: CacheNode): Promise<Observable<unknown>> {
    const environment = { config: this.config, network: this.network, bus: this.options.bus };
    const node =
      this.candidate?.node ??
      ((await listen(HERE, environment, () => this.hosting)).node as DatabaseNode);
    if (this.candidate) this.candidate.node = node;
    const { looks$ } = this.dialer;
    return bidWhileOrphaned({ environment, node, cache, looks$ }).pipe(
      map((error) => (this.failure = error)),
    );
  }

  /** Within the process, packets are handed over in place. */
  private openCandidate(receiver: Receiver): Endpoint {
    this.candidate = { receiver };
    return {
      send: (to, packet) =>
        to === this.cache?.id
          ? this.cache.receiver.receive(HERE, packet)
          : this.hosting.send(to, packet),
      close: async () => undefined,
    };
  }

  private async openCache(id: string, receiver: Receiver): Promise<Endpoint> {
    const dialer = await this.dialer.open(id, receiver);
    this.cache = { id, receiver };
    return {
      send: (to, packet) =>
        to === HERE ? this.candidate?.receiver.receive(id, packet) : dialer.send(to, packet),
      close: () => dialer.close(),
    };
  }
}
