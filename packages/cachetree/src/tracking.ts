import { filter, skip, type Observable } from 'rxjs';
import { invalidConfig, type Config, type Network } from '@cachetree/core';
import {
  backgroundClock,
  badOption,
  emitWarning,
  isMapping,
  messageOf,
  pause,
  storeKindOf,
  type NoticeEvent,
} from '@cachetree/core/internal';
import type { CreateCacheOptions } from './api.ts';
import { isRefusal } from './refusals.ts';

type Tables = NonNullable<CreateCacheOptions['track']>;

/** An attempt makes a locked table's writers queue, so it is short, and the next is far off. */
const LOCK_WAIT_MS = 500;
const PAUSE_PER_ATTEMPT = 8;

/** Installs the triggers that `track` asks for. Without them no cached query could be trusted. */
export class Tracking {
  /** Why some are still missing; `undefined` once all are there. */
  trouble: string | undefined;
  private readonly tables: Tables;
  private readonly stopping = new AbortController();

  /** Throws if the option is wrong. */
  constructor(
    private readonly config: Config,
    private readonly onTrouble: (error: unknown) => void,
    tables: Tables = {},
  ) {
    const isNames = (it: unknown): boolean =>
      Array.isArray(it) && it.every((name) => typeof name === 'string');
    if (!isMapping(tables) || !Object.values(tables).every(isNames)) {
      throw badOption('track', tables, "lists of columns by table, such as { products: ['id'] }");
    }
    this.tables = tables;
    if (Object.keys(tables).length === 0) return;
    if (storeKindOf(config) !== 'postgres')
      throw invalidConfig({}, 'track', 'needs a postgres:// store');
    this.trouble = 'it has not answered';
  }

  /** Resolves to the error of the first attempt, if that fails. It then keeps trying. */
  async install(): Promise<unknown> {
    const startedAt = backgroundClock.now();
    try {
      const { track } = await import('@cachetree/store-postgres/internal');
      for (const [table, columns] of Object.entries(this.tables)) {
        await track(this.config, table, columns, { warn: emitWarning, lockWaitMs: LOCK_WAIT_MS });
      }
      return (this.trouble = undefined);
    } catch (error) {
      this.trouble = messageOf(error);
      this.onTrouble(error);
      const spentMs = Math.min(backgroundClock.now() - startedAt, LOCK_WAIT_MS);
      const usualMs = this.config.lease * (isRefusal(error) ? 8 : 1 / 2);
      const waiting = { clock: backgroundClock, signal: this.stopping.signal };
      pause(waiting, Math.max(usualMs, spentMs * PAUSE_PER_ATTEMPT)).then(
        () => this.install(),
        () => undefined,
      );
      return error;
    }
  }

  /**
   * A cache that attaches and is not warm may have met a new store, as when a database is reset,
   * and the triggers went with the old one. Installing them again invalidates what came between.
   */
  follow(notices$: Observable<NoticeEvent>, cacheId: string): void {
    if (Object.keys(this.tables).length === 0) return;
    const startsAfresh = (it: NoticeEvent): boolean =>
      it.type === 'attach' && it.node === cacheId && it.cache !== 'warm';
    notices$.pipe(filter(startsAfresh), skip(1)).subscribe(() => void this.install());
  }

  /** The same network, but silent while triggers are missing, so that calls fall back. */
  guard(network: Network): Network {
    if (this.trouble === undefined) return network;
    const open: Network['open'] = async (id, receiver) => {
      const endpoint = await network.open(id, receiver);
      return {
        ...endpoint,
        send: (to, packet) => void (this.trouble === undefined && endpoint.send(to, packet)),
        close: () => endpoint.close(),
      };
    };
    return { ...network, open };
  }

  stop(): void {
    this.stopping.abort();
  }
}
