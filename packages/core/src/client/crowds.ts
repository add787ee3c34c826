import { LIMITS } from '../protocol/limits.ts';
import { scopesOf, type Scope } from '../protocol/scopes.ts';
import { DRIFT_MARGIN } from '../protocol/timing.ts';
import { overrunMsOf, type Load, type Loaded, type LoadRequest, type Miss } from './load.ts';
import type { LoadRunner } from './load-runner.ts';
import type { Parts } from './parts.ts';
import { Waiter } from './waiter.ts';

interface SharedLoad extends Load {
  /** Counts this client's loads. */
  readonly number: number;
  /** Set while its value is being stored. */
  made?: Loaded;
}

/** The callers that missed one key, each with the load that it joined. It lasts while any waits. */
interface Crowd {
  readonly waiters: Map<Waiter, SharedLoad>;
  newest?: SharedLoad;
}

/** Lets the callers that miss one key share a run of its loader. */
export class Crowds {
  private readonly byKey = new Map<string, Crowd>();
  private readonly waiters = new Set<Waiter>();
  private started = 0;
  /** What `started` was when this client last invalidated each scope, and any at all. */
  private readonly invalidated = new Map<Scope, number>();
  private lastInvalidated = 0;

  constructor(
    private readonly parts: Parts,
    private readonly runner: LoadRunner,
  ) {}

  /** Resolves to `undefined` if the caller should read again, for another client's value. */
  join(request: LoadRequest, miss: Miss): Promise<Loaded | undefined> {
    const crowd: Crowd = this.byKey.get(request.key) ?? { waiters: new Map() };
    this.byKey.set(request.key, crowd);
    const { newest } = crowd;
    if (newest && this.mayJoin(newest, request, miss))
      return this.wait(crowd, newest, request, miss);
    const load = { number: ++this.started, request, miss, position: miss.position, callers: 0 };
    const loaded = this.wait(crowd, (crowd.newest = load), request, miss);
    void this.run(crowd, load);
    return loaded;
  }

  /** The client is writing the key. Later callers must not get the outcome of an older load. */
  supersede(key: string): void {
    const crowd = this.byKey.size > 0 ? this.byKey.get(key) : undefined;
    if (crowd?.newest) crowd.newest.isSuperseded = true;
    if (crowd) this.byKey.delete(key);
  }

  /** The same for an invalidation. A load that is missed here is still kept out by its condition. */
  supersedeIn(scopes: readonly Scope[]): void {
    if (this.invalidated.size > LIMITS.tagsPerInvalidation) this.byKey.clear();
    if (this.byKey.size === 0) return this.invalidated.clear();
    for (const scope of scopes) this.invalidated.set(scope, this.started);
    this.lastInvalidated = this.started;
  }

  close(): void {
    for (const waiter of this.waiters) waiter.close();
  }

  private mayJoin(load: SharedLoad, { terms }: LoadRequest, miss: Miss): boolean {
    const { clock, timing } = this.parts;
    const { startedAt } = load;
    if ((load.isSuperseded ||= this.isInvalidated(load))) return false;
    if (load.isOutwaited && miss.position > load.position) return false;
    // It waits for a turn, which a caller must have asked for, and have the time for.
    if (startedAt === undefined) {
      const hasTime = !terms.fallback || miss.deadline >= load.miss.deadline;
      return miss.trouble === undefined && terms.exclusive && hasTime;
    }
    const hungAt = load.request.terms.fallback
      ? startedAt + overrunMsOf(load, timing)
      : load.miss.deadline;
    if (clock.now() >= hungAt) return false;
    if (miss.trouble === undefined) return load.miss.trouble === undefined;
    // No position will show what has changed since the loader began, so time has to bound it (rule 33).
    const freshUntil = startedAt + timing.termMs * (1 - DRIFT_MARGIN);
    return !terms.critical && miss.position <= load.position && clock.now() < freshUntil;
  }

  private isInvalidated({ number, request: { key, tags } }: SharedLoad): boolean {
    if (number > this.lastInvalidated) return false;
    return !tags || scopesOf(key, tags).some((it) => number <= (this.invalidated.get(it) ?? 0));
  }

  /** A value also goes to those who still wait for an older load. An error goes only to its own. */
  private async run(crowd: Crowd, load: SharedLoad): Promise<void> {
    const offer = (made: Loaded): void => {
      load.made = made;
      for (const [waiter, joined] of crowd.waiters) if (joined === load) waiter.offer(made);
    };
    try {
      const loaded = await this.runner.run(load, offer);
      const isGood = loaded !== undefined && (loaded.trouble ?? load.miss.trouble) === undefined;
      for (const [waiter, joined] of crowd.waiters) {
        if (joined === load || (isGood && joined.number < load.number)) waiter.resolve(loaded);
        else if (loaded?.isStored) waiter.hearOfValue();
      }
    } catch (error) {
      for (const [waiter, joined] of crowd.waiters) if (joined === load) waiter.reject(error);
    }
  }

  private wait(
    crowd: Crowd,
    load: SharedLoad,
    request: LoadRequest,
    miss: Miss,
  ): Waiter['outcome'] {
    const { key } = request;
    const waiter = new Waiter(this.parts, { request, miss, load }, () => {
      this.waiters.delete(waiter);
      crowd.waiters.delete(waiter);
      if (crowd.waiters.size === 0 && this.byKey.get(key) === crowd) this.byKey.delete(key);
      if (--load.callers > 0) return;
      if (crowd.newest === load) crowd.newest = undefined;
      // A reason spares the cost of a stack trace.
      load.writing?.abort('no caller is left');
    });
    load.callers++;
    this.waiters.add(waiter);
    crowd.waiters.set(waiter, load);
    if (load.made) waiter.offer(load.made);
    return waiter.outcome;
  }
}
