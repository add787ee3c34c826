import { EMPTY, filter, map, merge, Subscription, tap } from 'rxjs';
import type { Config, Endpoint, Network, Receiver } from '@cachetree/core';
import { backgroundClock, listen, messageOf } from '@cachetree/core/internal';
import type {
  CacheNode,
  DatabaseNode,
  Environment,
  EventBus,
  MeetingPlugin,
} from '@cachetree/core/internal';
import { socketNetwork } from '@cachetree/core/sockets/internal';
import { bidWhileOrphaned } from './bids.ts';
import { Hosting } from './hosting.ts';
import { OwnerDialer } from './owner-dialer.ts';
import type { Whereabouts } from './whereabouts.ts';

export interface MemberOptions {
  readonly config: Config;
  readonly plugin: MeetingPlugin;
  readonly bus: EventBus;
  readonly whereabouts: Whereabouts;
  readonly mayLead: boolean;
  /** Hears each reason why the cache has no parent. */
  readonly onTrouble?: (reason: unknown) => void;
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
    ...socketNetwork(async (id, receiver) =>
      id === HERE ? this.openCandidate(receiver) : this.openCache(id, receiver),
    ),
    clock: backgroundClock,
  };
  private readonly dialer: OwnerDialer;
  private readonly hosting: Hosting;
  private readonly environment: Environment;
  /** Both are missing if it may not lead. */
  private node: DatabaseNode | undefined;
  private candidate: Receiver | undefined;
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
    this.environment = { config, network: this.network, bus: options.bus };
    const isOwnerHere = (): boolean => this.hosting.isOwner;
    this.dialer = new OwnerDialer({ config, plugin, isBackground: true, isOwnerHere });
    this.hosting = new Hosting({
      plugin,
      whereabouts,
      receiver: () => this.candidate as Receiver,
      onEnd: () => this.cache?.receiver.disconnected?.(HERE),
    });
  }

  /** Resolves to `undefined` once the cache has a parent, or to the first reason why it has none. */
  start(cache: CacheNode): Promise<unknown> {
    const { node, environment } = this;
    const { looks$ } = this.dialer;
    const attached$ = environment.bus.notices$.pipe(
      filter((notice) => notice.type === 'attach' && notice.node === cache.id),
      map(() => undefined),
    );
    const failedBids$ = node ? bidWhileOrphaned({ environment, node, cache, looks$ }) : EMPTY;
    const troubles$ = looks$.pipe(
      filter((look) => 'error' in look || !(look.isOwned || node)),
      map((look) => ('error' in look ? look.error : 'nobody leads')),
    );
    const own$ = merge(attached$, failedBids$).pipe(tap((failure) => (this.failure = failure)));
    const outcomes$ = merge(own$, troubles$).pipe(tap((it) => it && this.options.onTrouble?.(it)));
    return new Promise((resolve) => (this.bidding = outcomes$.subscribe(resolve)));
  }

  /** Hands the store over, if it owns it. */
  async stop(): Promise<void> {
    this.bidding.unsubscribe();
    await this.node?.stop();
  }

  describeSilence(): string {
    if (this.hosting.isOwner) return 'the store, which this process owns';
    const own =
      this.failure === undefined ? '' : `; this one cannot lead: ${messageOf(this.failure)}`;
    return this.dialer.diagnose() + own;
  }

  /** Within the process, packets are handed over in place. */
  private openCandidate(receiver: Receiver): Endpoint {
    this.candidate = receiver;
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
    if (this.options.mayLead) {
      this.node = (await listen(HERE, this.environment, () => this.hosting)).node as DatabaseNode;
    }
    return {
      send: (to, packet) =>
        to === HERE ? this.candidate?.receive(id, packet) : dialer.send(to, packet),
      close: () => dialer.close(),
    };
  }
}
