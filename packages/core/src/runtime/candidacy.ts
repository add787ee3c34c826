import type { Config } from '../config/config.ts';
import { hasStandbys } from '../config/topology.ts';
import { CachetreeError } from '../errors.ts';
import type { Store, StorePlugin } from '../ports/store.ts';
import { timingOf } from '../protocol/timing.ts';
import { isAlreadyOwned } from '../store/durable.ts';
import { pause } from '../streams/sleep.ts';
import type { Host } from './host.ts';

/** One bid for the store, which alone decides between the candidates (rule 30). */
export class Candidacy {
  isStandingBy = false;
  private readonly withdrawal = new AbortController();

  constructor(
    private readonly plugin: StorePlugin,
    private readonly config: Config,
    private readonly host: Host,
  ) {}

  /** Resolves to `undefined` if this candidate has to stand by, or has withdrawn. */
  async open(): Promise<Store | undefined> {
    const { plugin, config } = this;
    try {
      return this.withdrawal.signal.aborted ? undefined : await plugin.open(config);
    } catch (error) {
      // The interface has one code for a store that is owned and for one that is down.
      const mayBeOwned = error instanceof CachetreeError && error.code === 'UNAVAILABLE';
      if (hasStandbys(config) && (plugin.standBy ? isAlreadyOwned(error) : mayBeOwned)) return;
      throw error;
    }
  }

  async standBy(): Promise<Store> {
    const { plugin, config, host } = this;
    const waiting = { signal: this.withdrawal.signal, clock: host.clock };
    waiting.signal.throwIfAborted();
    this.isStandingBy = true;
    host.notice({ type: 'standby' });
    try {
      let store = await plugin.standBy?.(config, waiting);
      while (!store)
        store = await pause(waiting, timingOf(config.lease).renewMs).then(() => this.open());
      return store;
    } finally {
      this.isStandingBy = false;
    }
  }

  withdraw(): void {
    this.isStandingBy = false;
    this.withdrawal.abort();
  }
}
