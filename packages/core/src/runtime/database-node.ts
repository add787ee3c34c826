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
import { CachetreeError, messageOf } from '../errors.ts';
import type { StorePlugin } from '../ports/store.ts';
import { databaseRole } from '../roles/database/database-role.ts';
import { sleep } from '../streams/sleep.ts';
import type { Environment } from './environment.ts';
import { Node } from './node.ts';
import type { HeldItem, Page } from './page.ts';
import { StoreSession } from './store-session.ts';

/** The store could not be opened, or a call left its ownership or a commit's fate in doubt. */
class StoreLost extends Error {}

function loseStore(cause: unknown): never {
  throw new StoreLost(messageOf(cause));
}

/** The database role and its store. Any doubt about the store starts a new epoch (rule 17). */
export class DatabaseNode extends Node {
  private session: StoreSession | undefined;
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

  protected live(): Observable<never> {
    return defer(() => this.oneEpoch()).pipe(
      retry({
        delay: (error: unknown) => {
          if (!(error instanceof StoreLost)) throw error;
          if (this.isStopping) return EMPTY;
          // A first start is not retried: whoever asked for it hears why it failed.
          if (!this.hasRun) return NEVER;
          this.host.notice({ type: 'store-error', reason: error.message });
          return sleep(this.host.clock, this.retryMs);
        },
      }),
    );
  }

  /** Opening and closing take turns, so that this node never competes with itself for the store. */
  private oneEpoch(): Observable<never> {
    let isOver = false;
    const opening = this.freed.then(() => (isOver ? undefined : this.open()));
    this.started = opening;
    return from(opening).pipe(
      catchError(loseStore),
      concatMap((session) => (session ? this.serve(session) : EMPTY)),
      finalize(() => {
        isOver = true;
        this.session = undefined;
        this.freed = opening.then(
          (session) => session?.close(),
          () => undefined,
        );
      }),
    );
  }

  private async open(): Promise<StoreSession> {
    const { config, network } = this.environment;
    const store = await this.plugin.open(config);
    if (config.maxStoreBytes !== undefined && !store.catalog) {
      await store.close();
      throw invalidConfig(config, 'maxStoreBytes', `the ${this.plugin.name} store cannot evict`);
    }
    return new StoreSession(store, network.clock, (row) => this.host.view?.isLive?.(row) ?? true);
  }

  private serve(session: StoreSession): Observable<never> {
    const { config, network } = this.environment;
    const { store } = (this.session = session);
    const { opened, boundsBytes = false, catalog } = store;
    const isFirstOnNetwork = network.isNew && !this.hasRun;
    this.hasRun = true;
    const role = databaseRole({
      termMs: config.lease,
      epoch: network.uniqueId(),
      opened,
      boundsBytes,
      catalog,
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
