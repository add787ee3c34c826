import type { LoadLine } from '@cachetree/checker';
import { CachetreeError, type Cache, type LoadOptions } from '@cachetree/core';
import { decodeValue, encodeValue, toMilliseconds, TRACE } from '@cachetree/core/internal';
import type { Step, Traced, Tracer } from '@cachetree/core/internal';

type LoadFacts = Omit<LoadLine, 'type' | 'id' | 'client' | 'start' | 'end'>;

export interface LoadCall<T> {
  readonly client: string;
  readonly cache: Cache;
  readonly key: string;
  readonly storedKey: string | undefined;
  readonly loader: (key: string) => T | PromiseLike<T>;
  readonly options: LoadOptions<Exclude<T, undefined>> & Traced;
}

interface LoaderRun {
  readonly loaderStart: number;
  tags?: readonly string[];
}

/** Works out which run of a loader made the value that a `getOrSet` returned or stored. */
export class LoadTracker {
  /** By client, key and value. Of runs with the same value, the last to begin: it accuses least. */
  private readonly runs = new Map<string, LoaderRun>();
  private readonly loaderStarts = new WeakMap<Step, number>();

  constructor(private readonly stamp: () => number) {}

  /** For the write that stores a loaded value. */
  loaderStartOf(step: Step): number | undefined {
    return this.loaderStarts.get(step);
  }

  /** Makes the call. It tells `onEnd` of one that returned, or that failed in spite of `fallback`. */
  async follow<T>(call: LoadCall<T>, onEnd: (facts: LoadFacts) => void): Promise<T> {
    const { client, cache, key, loader, options } = call;
    const facts: LoadFacts = { key: call.storedKey ?? key };
    if (options.critical) facts.critical = true;
    if (options.fallback) facts.fallback = true;
    if (options.maxStale !== undefined) facts.maxStale = toMilliseconds(options.maxStale);
    let found: { readonly value: string | null; readonly version: number } | undefined;
    let ownRun: LoaderRun | undefined;
    const nameOf = (value: T): string => JSON.stringify([client, facts.key, encodeValue(value)]);

    const tracer: Tracer = () => {
      const record = options[TRACE]?.();
      const run = ownRun;
      return (step) => {
        const { answer } = step;
        facts.key = step.key;
        if (step.change && run) this.loaderStarts.set(step, run.loaderStart);
        if (answer.type === 'value' && !step.isForTurn) {
          found = answer;
          if (answer.isStale) facts.stale = true;
        }
        record?.(step);
      };
    };
    const timedLoader = async (asked: string): Promise<T> => {
      const run: LoaderRun = { loaderStart: this.stamp() };
      const value = await loader(asked);
      if (value === undefined) return value;
      const { tags } = options;
      const given = typeof tags === 'function' ? tags(value as Exclude<T, undefined>) : tags;
      if (given?.length) run.tags = given;
      const name = nameOf(value);
      if ((this.runs.get(name)?.loaderStart ?? -1) < run.loaderStart) this.runs.set(name, run);
      ownRun = run;
      return value;
    };

    const traced: typeof options = { ...options, [TRACE]: tracer };
    const value = await cache.getOrSet<T>(key, timedLoader, traced).catch((error: unknown) => {
      const isOfCache = error instanceof CachetreeError && !options.signal?.aborted;
      if (options.fallback && isOfCache) onEnd({ ...facts, error: error.code });
      throw error;
    });
    if (!found) facts.fellBack = true;
    if (value !== undefined) {
      const run = this.runs.get(nameOf(value));
      const origin = found && found.value !== null ? { version: found.version } : run;
      if (origin === run && run !== ownRun) facts.shared = true;
      Object.assign(facts, { value: decodeValue(encodeValue(value)) }, origin);
    }
    onEnd({ ...facts });
    return value;
  }
}
