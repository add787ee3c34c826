import {
  concatMap,
  defer,
  EMPTY,
  finalize,
  from,
  NEVER,
  retry,
  catchError,
  type Observable,
} from 'rxjs';
import { invalidConfig } from '../config/invalid.ts';
import { hasStandbys } from '../config/topology.ts';
import { CachetreeError, messageOf } from '../errors.ts';
import type { Store, StorePlugin } from '../ports/store.ts';
import { timingOf } from '../protocol/timing.ts';
import { databaseRole } from '../roles/database/database-role.ts';
import { sleep } from '../streams/sleep.ts';
import { together } from '../streams/together.ts';
import { Candidacy } from './candidacy.ts';
import { earlyAttaches } from './early-attaches.ts';
import type { Environment } from './environment.ts';
import { Node } from './node.ts';
import type { HeldItem, Page } from './page.ts';
import { StoreSession } from './store-session.ts';

/** The store could not be opened, or a call left its ownership or a commit's fate in doubt. */
class StoreLost extends Error {}

function loseStore(cause: unknown): never {
  throw new StoreLost(messageOf(cause));
}

/** A candidate for the database role. Any doubt about the store starts a new epoch (rule 17). */
export class DatabaseNode extends Node {
  private session: StoreSession | undefined;
  private candidacy: Candidacy | undefined;
  /** It has owned the store, or stood by for it. */
  private hasStarted = false;
  private readonly earlyAttaches$: Observable<never>;

  constructor(
    id: string,
    environment: Environment,
    private readonly plugin: StorePlugin,
  ) {
    super(id, environment);
    const { config } = environment;
    this.earlyAttaches$ = hasStandbys(config)
      ? earlyAttaches(this.host, timingOf(config.lease))
      : NEVER;
  }

  override get isStandingBy(): boolean {
    return this.candidacy?.isStandingBy ?? false;
  }

  async page(cursor: string | undefined): Promise<Page> {
    return this.openSession().page(cursor);
  }

  async everything(): Promise<HeldItem[]> {
    return this.openSession().everything();
  }

  protected live(): Observable<never> {
    return defer(() => this.oneEpoch()).pipe(
      retry({
        delay: (error: unknown) => {
          if (!(error instanceof StoreLost)) throw error;
          if (this.isStopping) return EMPTY;
          // A first start is not retried: whoever asked for it hears why it failed.
          if (!this.hasStarted) return NEVER;
          this.host.notice({ type: 'store-error', reason: error.message });
          return sleep(this.host.clock, this.retryMs);
        },
      }),
    );
  }

  /** Opening and closing take turns, so that this node never competes with itself for the store. */
  private oneEpoch(): Observable<never> {
    const { config } = this.environment;
    const candidacy = (this.candidacy = new Candidacy(this.plugin, config, this.host));
    const opening = this.freed.then(() => candidacy.open()).then((it) => it && this.sessionOn(it));
    const owning = opening.then(async (session) => {
      if (session) return session;
      this.hasStarted = true;
      return this.sessionOn(await candidacy.standBy());
    });
    // An owner has started once its role runs: a child that attached sooner would not be heard.
    this.started = opening.then((session) => session && owning);
    // Only a first start is awaited. The stream below hears of every failure.
    this.started.catch(() => undefined);
    return from(owning).pipe(
      catchError(loseStore),
      concatMap((session) => together(this.serve(session), this.earlyAttaches$)),
      finalize(() => {
        candidacy.withdraw();
        this.session = undefined;
        this.freed = owning.then(
          (session) => session.close(),
          () => undefined,
        );
      }),
    );
  }

  private async sessionOn(store: Store): Promise<StoreSession> {
    const { config, network } = this.environment;
    if (config.maxStoreBytes !== undefined && !store.catalog) {
      await store.close();
      throw invalidConfig(config, 'maxStoreBytes', `the ${this.plugin.name} store cannot evict`);
    }
    return new StoreSession(store, network.clock, (row) => this.host.view?.isLive?.(row) ?? true);
  }

  private serve(session: StoreSession): Observable<never> {
    const { config, network } = this.environment;
    const { store } = (this.session = session);
    const { opened, boundsBytes = false, catalog, log } = store;
    const isFirstOnNetwork = network.isNew && this.id === 'db' && !this.hasStarted;
    this.hasStarted = true;
    const role = databaseRole({
      termMs: config.lease,
      epoch: network.uniqueId(),
      opened,
      boundsBytes,
      catalog,
      log,
      hasOutbox: store.readOutbox !== undefined,
      maxStoreBytes: config.maxStoreBytes,
      openedAt: this.host.clock.now(),
      wallTimeAtOpening: this.host.clock.wallTime(),
      earlierLeaseMs: isFirstOnNetwork ? 0 : (opened.leaseMs ?? config.lease),
    });
    return this.host.run(role, {
      send: (batch) => this.send(batch),
      callStore: (call) => session.run(call).catch(loseStore),
    });
  }

  private openSession(): StoreSession {
    if (this.session) return this.session;
    throw new CachetreeError('UNAVAILABLE', 'the database role is down');
  }
}
