import { inspect } from 'node:util';
import type { Cache, LoadOptions, WriteOptions } from '@cachetree/core';
import { timingOf, type Traced } from '@cachetree/core/internal';
import type { Observable } from 'rxjs';
import { enter, keyIn, listKeys } from '../harness/namespaces.ts';
import type { CallFacts } from '../harness/recorder.ts';
import type { Stage } from '../harness/stage.ts';
import type { BranchCounter } from './branches.ts';
import type { Problem } from './problem.ts';
import { callAgrees, isSame, keysAgree, type Ending, type LoaderRun } from './results.ts';
import type { Table, TaggedValue } from './table.ts';
import { isHit, type Witness } from './witness.ts';
import type { PlannedCall } from './workload.ts';

/** A watch that is still open, and the last thing that it emitted. */
export interface OpenWatch {
  readonly id: string;
  readonly key: string;
  latest?: { readonly value: unknown };
}

/** What the callers of one run share. */
export interface Company {
  readonly stage: Stage;
  readonly witness: Witness;
  readonly table: Table;
  readonly counter: BranchCounter;
  /** Some calls have `fallback`, `exclusive` or `refreshAhead`. */
  readonly hasOptions: boolean;
  readonly problems: Problem[];
  readonly watches: Set<OpenWatch>;
  /** By key, the last version that any caller was told. */
  readonly versions: Map<string, number>;
  tokenOf(seat: number): string;
}

const DEADLINE_SLACK_MS = 0.01;

/** An application with one client. It checks whatever the client tells it against the history. */
export class Caller {
  /** By key, oldest first. */
  private readonly loaderRuns = new Map<string, LoaderRun[]>();
  private watchCount = 0;

  constructor(
    readonly name: string,
    readonly cache: Cache,
    private readonly company: Company,
  ) {}

  /** Never rejects. */
  async make(call: PlannedCall, isCalm: boolean): Promise<void> {
    if (call.method === 'watch') return this.watch(call);
    const { stage, witness, counter, hasOptions } = this.company;
    const { method, critical, timeoutMs } = call;
    const key = storedKeyOf(call);
    const reading = call.hasSince ? await this.readAhead(call) : undefined;
    const options = { ...this.optionsOf(call), since: reading?.since };
    const after = options.after === undefined ? undefined : Number(options.after);
    const facts: CallFacts = { critical: critical || undefined, after, timeout: timeoutMs };
    if (reading) facts.loaderStart = reading.startedAt;
    if (call.maxStaleMs) facts.maxStale = call.maxStaleMs;
    // A call with a fallback does not wait for its client to find a parent. Its whole is judged.
    const mustSucceed = isCalm && !call.fallback;
    const testimony = witness.follow(this.name, facts, mustSucceed, !!call.refreshAheadMs);
    const { lines } = testimony;
    const runs = this.runsOf(key);
    // A refresh, or a load that had to wait for its turn, may have begun after the one to join.
    const oldestJoinable = hasOptions ? 0 : Math.max(0, runs.length - 1);
    const startedAt = stage.clock.now();
    const allowedMs = timeoutMs ?? timingOf(stage.config.lease).callTimeoutMs;

    const ending: Ending = await this.invoke(
      method === 'set' ? { ...call, value: reading?.value ?? valueOf(call) } : call,
      Object.assign(options, testimony.traced),
      // With a fallback, the timeout does not bound the loader.
      { lines, joinableUntil: call.fallback ? Infinity : startedAt + allowedMs },
    ).then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    );

    const joinable = runs.slice(oldestJoinable).filter((run) => run.joinableUntil >= startedAt);
    const agrees =
      method === 'keys'
        ? keysAgree(call, ending, testimony, isCalm)
        : callAgrees(call, ending, testimony, joinable);
    if (!agrees) {
      const told = 'error' in ending ? String(ending.error) : show(ending.result);
      this.report('results', call, `gave ${told}, but the history has ${show(lines)}`);
    }
    // A caller that a newer load has answered gives its own write up.
    if (method === 'getOrSet' && 'result' in ending) {
      for (const line of lines) if (line?.op === 'cas') delete line.calm;
    }
    if (call.exclusive && lines[0]?.outcome === 'ok' && !isHit(lines[0]) && isHit(lines.at(-1))) {
      counter.count('othersLoad');
    }
    const tookMs = stage.clock.now() - startedAt;
    // Each page of keys has the whole timeout. With a fallback each step has, and the loader none.
    const mostMs = call.fallback ? Infinity : allowedMs * (method === 'keys' ? lines.length : 1);
    if (tookMs > mostMs + DEADLINE_SLACK_MS) {
      this.report('results', call, `took ${tookMs} ms, past its timeout of ${allowedMs} ms`);
    }
    const [first] = lines;
    if (first?.version !== undefined && first.key === key)
      this.company.versions.set(key, first.version);
  }

  /** What an application does before a `set` with `since`. */
  private async readAhead(
    call: PlannedCall,
  ): Promise<{ since: string; startedAt: number; value: unknown }> {
    const { stage, table } = this.company;
    const since = this.cache.token();
    const reading = { since, startedAt: stage.recorder.stamp(), value: valueOf(call, table) };
    await stage.sleep(call.lastsMs);
    return reading;
  }

  private optionsOf(call: PlannedCall): LoadOptions & WriteOptions {
    const { company } = this;
    const { method, critical, onSilence, afterSeat, abortAfterMs } = call;
    const aborter = abortAfterMs === undefined ? undefined : new AbortController();
    if (aborter) company.stage.clock.setTimer(() => aborter.abort('enough'), abortAfterMs ?? 0);
    const limits = { timeout: call.timeoutMs, signal: aborter?.signal };
    if (method === 'keys') return limits;
    if (['invalidate', 'clear', 'sync'].includes(method)) return { ...limits, critical, onSilence };
    const lastSeen = call.ifVersion === 'last-seen' ? company.versions.get(storedKeyOf(call)) : 0;
    return {
      ...limits,
      critical,
      onSilence,
      ttl: call.ttlMs,
      fallback: call.fallback,
      exclusive: call.exclusive,
      refreshAhead: call.refreshAheadMs,
      maxStale: call.maxStaleMs,
      tags: call.hasTagFunction ? (value) => (value as TaggedValue).tags : call.tags,
      ifVersion: call.ifVersion && method !== 'getOrSet' ? (lastSeen ?? 0) : undefined,
      after: afterSeat === undefined ? undefined : company.tokenOf(afterSeat),
    };
  }

  private invoke(
    call: PlannedCall,
    options: LoadOptions & WriteOptions & Traced,
    run: LoaderRun,
  ): Promise<unknown> {
    const cache = enter(this.cache, call.namespace ?? []);
    switch (call.method) {
      case 'getEntry':
        return cache.getEntry(call.key, options);
      case 'getMany':
        return cache.getMany([call.key, ...call.moreKeys], options);
      case 'getOrSet': {
        const loader = (): Promise<unknown> => this.load(call, { ...run });
        const { recorder } = this.company.stage;
        return recorder.getOrSet(this.name, cache, call.key, loader, options, storedKeyOf(call));
      }
      case 'set':
        return cache.set(call.key, call.value, options);
      case 'delete':
        return cache.delete(call.key, options);
      case 'invalidate':
        return cache.invalidate(call.tags ?? [], options);
      case 'clear':
        return cache.clear(options);
      case 'keys':
        return listKeys(cache, { ...options, prefix: call.key });
      case 'sync':
        return cache.sync(options);
      default:
        return cache.get(call.key, options);
    }
  }

  private async load(call: PlannedCall, run: LoaderRun): Promise<unknown> {
    const { stage, table, witness, counter, hasOptions } = this.company;
    const { loader, lastsMs } = call;
    if (call.refreshAheadMs && isHit(run.lines[0])) counter.count('refresh');
    const value = valueOf(call, table);
    this.runsOf(storedKeyOf(call)).push(run);
    if (loader === 'hangs') await new Promise(() => undefined);
    await (hasOptions ? witness.during(stage.sleep(lastsMs)) : stage.sleep(lastsMs));
    if (loader === 'throws') {
      run.ending = { error: new Error('the loader failed') };
      throw run.ending.error;
    }
    run.ending = { result: loader === 'returns' ? value : undefined };
    return run.ending.result;
  }

  private runsOf(key: string): LoaderRun[] {
    const runs = this.loaderRuns.get(key) ?? [];
    this.loaderRuns.set(key, runs);
    return runs;
  }

  private watch(call: PlannedCall): void {
    const { stage, witness, watches } = this.company;
    const open: OpenWatch = {
      id: `${this.name}-watch${++this.watchCount}`,
      key: storedKeyOf(call),
    };
    const { traced, lines } = witness.follow(this.name, { watch: open.id }, false);
    const cache = enter(this.cache, call.namespace ?? []);
    const watch: (key: string, traced: Traced) => Observable<unknown> = cache.watch;
    watches.add(open);
    const subscription = watch.call(cache, call.key, traced).subscribe({
      next: (value) => {
        open.latest = { value };
        if (lines[0] && isSame(value, lines[0].value)) return;
        this.report('results', call, `emitted ${show(value)}, but the history has ${show(lines)}`);
      },
      error: (error: unknown) => this.report('watch', call, `ended with ${String(error)}`),
    });
    subscription.add(() => watches.delete(open));
    stage.clock.setTimer(() => subscription.unsubscribe(), call.lastsMs);
  }

  private report(check: Problem['check'], { method, key }: PlannedCall, what: string): void {
    this.company.problems.push({ check, message: `${this.name}'s ${method} of ${key} ${what}` });
  }
}

function storedKeyOf({ namespace = [], key }: PlannedCall): string {
  return keyIn(namespace, key);
}

/** A `set` without `since` is promised nothing of the table, so it does not read that. */
function valueOf({ value, tags }: PlannedCall, table?: Table): unknown {
  if (!tags) return value;
  return {
    of: value,
    tags,
    ...(table && { revision: table.revisionOf(tags) }),
  } satisfies TaggedValue;
}

export function show(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxStringLength: 40 });
}
