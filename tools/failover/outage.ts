import { setTimeout as sleep } from 'node:timers/promises';
import type { Cache, ConnectOptions } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import { quantile } from '@cachetree/report/internal';
import { until } from '../durability/rigs.ts';
import type { Judge } from './judge.ts';
import { inTerms, Site, TERM_MS } from './site.ts';

const CLIENTS: Record<string, ConnectOptions> = {
  'an embedded L2': { embed: true },
  'a client of an L2': { via: 'l2-1-1' },
};
const TIMED_CALLS = 2000;
const PACE_MS = 10;

/** An application that keeps calling `getOrSet` with `fallback`, and the default timeout. */
class Application {
  readonly failures: string[] = [];
  calls = 0;
  /** When a value was first found in the cache, since `probe` was last called. */
  cachedAt: number | undefined;
  private key = 'before';

  constructor(
    readonly name: string,
    readonly cache: Cache,
  ) {}

  probe(key: string): void {
    this.key = key;
    this.cachedAt = undefined;
  }

  async keepCalling(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const { key } = this;
      let isLoaded = false;
      await this.call(key, () => (isLoaded = true));
      if (!isLoaded && key === this.key) this.cachedAt ??= performance.now();
      await sleep(PACE_MS);
    }
  }

  /** The loader takes no time, so all of a call's is the cache's. */
  async overheadsMs(): Promise<number[]> {
    const times: number[] = [];
    while (times.length < TIMED_CALLS) {
      const start = performance.now();
      await this.call(`timed-${times.length}`);
      times.push(performance.now() - start);
    }
    return times;
  }

  private async call(key: string, onLoad?: () => void): Promise<void> {
    this.calls++;
    const load = async (): Promise<string> => (onLoad?.(), `value of ${key}`);
    const value = await this.cache.getOrSet(key, load, { fallback: true }).catch(messageOf);
    if (value !== `value of ${key}`) this.failures.push(`${key}: ${value}`);
  }
}

export function outage(downMs: number, judge: Judge): Promise<void> {
  return Site.during('sqlite:store.db', async (site) => {
    const applications: Application[] = [];
    for (const [name, placement] of Object.entries(CLIENTS)) {
      applications.push(new Application(name, await site.tree.connect(placement)));
    }
    const areCached = (): boolean => applications.every(({ cachedAt }) => cachedAt !== undefined);
    const ending = new AbortController();
    const running = applications.map((application) => application.keepCalling(ending.signal));
    try {
      await until('values are cached', areCached);
      await site.killAll();
      const down = sleep(downMs);
      await until('clients notice', () =>
        applications.every(({ cache }) => !cache.stats().connected),
      );
      for (const application of applications) {
        const { name, cache } = application;
        application.probe('after');
        const before = cache.stats().fallbacks;
        const times = await application.overheadsMs();
        const counted = cache.stats().fallbacks - before;
        judge.check(
          counted >= TIMED_CALLS,
          `${name} counted ${counted} fallbacks, for ${TIMED_CALLS} calls or more`,
        );
        const [median, p99] = [quantile(times, 0.5), quantile(times, 0.99)];
        const figure = `${median.toFixed(3)} ms at the median, and ${p99.toFixed(3)} ms at p99`;
        judge.aim(p99 < 1, `${name} added to the loader ${figure}`, 'under 1 ms');
      }
      await down;
      judge.check(
        applications.every(({ cachedAt }) => cachedAt === undefined),
        'nothing was stored while the tree was down',
      );

      await site.startAll();
      const returnedAt = performance.now();
      await until('caching resumes', areCached);
      for (const { name, cachedAt = 0 } of applications) {
        const waitMs = Math.max(0, cachedAt - returnedAt);
        const figure = `${name} had a hit ${inTerms(waitMs)} after the last node was ready`;
        judge.aim(waitMs <= TERM_MS, figure, 'at most 1');
      }
    } finally {
      ending.abort();
      await Promise.all(running);
    }
    for (const { name, failures, calls } of applications) {
      judge.none(failures, `of ${calls} calls by ${name} failed, or gave a wrong value`);
    }
  });
}
