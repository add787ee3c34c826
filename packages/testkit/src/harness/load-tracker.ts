import type { LoadLine } from '@cachetree/checker';
import type { Cache, LoadOptions } from '@cachetree/core';
import { decodeValue, encodeValue, TRACE } from '@cachetree/core/internal';
import type { Step, Traced, Tracer } from '@cachetree/core/internal';

type LoadFacts = Omit<LoadLine, 'type' | 'id' | 'client' | 'start' | 'end'>;

interface LoaderRun {
  readonly loaderStart: number;
  tags?: readonly string[];
}

/** Works out which run of a loader made the value that a `getOrSet` returned or stored. */
export class LoadTracker {
  /** By client, key and value. Of runs that made the same value, the last to begin: it accuses least. */
  private readonly runs = new Map<string, LoaderRun>();
  private readonly loaderStarts = new WeakMap<Step, number>();

  constructor(private readonly stamp: () => number) {}

  /** For the write that stores a loaded value. */
  loaderStartOf(step: Step): number | undefined {
    return this.loaderStarts.get(step);
  }

  async follow<T>(
    cache: Cache,
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options: LoadOptions<Exclude<T, undefined>> & Traced,
  ): Promise<{ value: T; facts: LoadFacts }> {
    let lastRead: Step | undefined;
    let ownRun: LoaderRun | undefined;
    const nameOf = (value: T): string =>
      JSON.stringify([lastRead?.client, lastRead?.key, encodeValue(value)]);

    const tracer: Tracer = () => {
      const record = options[TRACE]?.();
      const run = ownRun;
      return (step) => {
        if (!step.change) lastRead = step;
        else if (run) this.loaderStarts.set(step, run.loaderStart);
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
    const value = await cache.getOrSet<T>(key, timedLoader, traced);
    const facts: LoadFacts = { key: lastRead?.key ?? key };
    if (options.critical) facts.critical = true;
    if (value === undefined) return { value, facts };
    facts.value = decodeValue(encodeValue(value));
    const answer = lastRead?.answer;
    const isHit = answer?.type === 'value' && answer.value !== null;
    const origin = isHit ? { version: answer.version } : this.runs.get(nameOf(value));
    return { value, facts: { ...facts, ...origin } };
  }
}
