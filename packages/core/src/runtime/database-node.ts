import { filter } from 'rxjs';
import { CachetreeError, messageOf } from '../errors.ts';
import type { Store, StorePlugin } from '../ports/store.ts';
import { databaseRole } from '../roles/database/database-role.ts';
import type { Role, StoreCall, StoreResult } from '../roles/role.ts';
import type { Environment } from './environment.ts';
import { Node } from './node.ts';
import type { HeldItem, Page } from './page.ts';
import { StoreSession } from './store-session.ts';

/** The database role and its store. Any doubt about the store starts a new epoch (rule 17). */
export class DatabaseNode extends Node {
  private session: StoreSession | undefined;
  /** Opening and closing take turns, so that this node never competes with itself for the store. */
  private handover: Promise<unknown> = Promise.resolve();
  private cancelRetry: (() => void) | undefined;
  private launches = 0;
  private hasRun = false;

  constructor(
    environment: Environment,
    private readonly plugin: StorePlugin,
  ) {
    super('db', environment);
  }

  async page(cursor: string | undefined): Promise<Page> {
    return this.openSession().page(cursor);
  }

  async everything(): Promise<HeldItem[]> {
    return this.openSession().everything();
  }

  protected launch(): Promise<void> {
    const launch = ++this.launches;
    const isCurrent = (): boolean => this.isWanted && launch === this.launches;
    const opening = this.handover.then(async () => {
      if (!isCurrent()) return;
      const store = await this.plugin.open(this.environment.config);
      if (isCurrent()) this.serve(store);
      else await store.close();
    });
    this.handover = opening.catch(() => undefined);
    return opening;
  }

  protected override async relaunch(): Promise<void> {
    const launched = this.launch();
    const launch = this.launches;
    await launched.catch((error: unknown) => {
      if (this.isWanted && launch === this.launches) this.retryLater(error);
    });
  }

  protected override async release(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    this.cancelRetry?.();
    await (this.handover = this.handover.then(() => session?.close()));
  }

  private openSession(): StoreSession {
    if (this.session) return this.session;
    throw new CachetreeError('UNAVAILABLE', 'the database role is down');
  }

  private serve(store: Store): void {
    const { config, network } = this.environment;
    const session = (this.session = new StoreSession(store, network.clock));
    const isFirstOnNetwork = network.isNew && !this.hasRun;
    this.hasRun = true;
    const role = databaseRole({
      termMs: config.lease,
      epoch: network.uniqueId(),
      opened: store.opened,
      boundsBytes: store.boundsBytes ?? false,
      openedAt: this.host.clock.now(),
      wallTimeAtOpening: this.host.clock.wallTime(),
      earlierLeaseMs: isFirstOnNetwork ? 0 : (store.opened.leaseMs ?? config.lease),
    });

    // A pause can hold a result back until after a crash. The next run must not take it for its own.
    let awaited: StoreResult | undefined;
    const withOwnResults: Role = (inputs$) =>
      inputs$.pipe(
        filter(({ arrival }) => arrival.type !== 'stored' || arrival.result === awaited),
        role,
      );
    this.run(withOwnResults, (call: StoreCall) => {
      session.run(call).then(
        (result) => this.host.push({ type: 'stored', result: (awaited = result) }),
        (error: unknown) => this.loseStore(session, error),
      );
    });
  }

  private loseStore(session: StoreSession, error: unknown): void {
    if (session !== this.session) return;
    if (this.isStopping) return void this.halt();
    this.host.halt();
    void this.release();
    this.retryLater(error);
  }

  private retryLater(error: unknown): void {
    this.host.notice({ type: 'store-error', reason: messageOf(error) });
    this.cancelRetry = this.host.clock.setTimer(() => void this.relaunch(), this.retryMs);
  }
}
