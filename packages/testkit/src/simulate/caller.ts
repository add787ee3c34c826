import { inspect } from 'node:util';
import type { Cache, LoadOptions, WriteOptions } from '@cachetree/core';
import { timingOf, type Traced } from '@cachetree/core/internal';
import type { Observable } from 'rxjs';
import type { Stage } from '../harness/stage.ts';
import type { Problem } from './problem.ts';
import { agreesWithHistory, isSame, type Ending, type LoaderRun } from './results.ts';
import type { Witness } from './witness.ts';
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
    const { stage, witness } = this.company;
    const { method, key, critical, timeoutMs } = call;
    const options = this.optionsOf(call);
    const after = options.after === undefined ? undefined : Number(options.after);
    const facts = { critical: critical || undefined, after, timeout: timeoutMs };
    const testimony = witness.follow(this.name, facts, isCalm);
    const { lines } = testimony;
    const runs = this.runsOf(key);
    const oldestJoinable = Math.max(0, runs.length - 1);
    const startedAt = stage.clock.now();
    const allowedMs = timeoutMs ?? timingOf(stage.config.lease).callTimeoutMs;

    const ending: Ending = await this.invoke(call, Object.assign(options, testimony.traced), {
      lines,
      joinableUntil: startedAt + allowedMs,
    }).then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    );

    const joinable = runs.slice(oldestJoinable).filter((run) => run.joinableUntil >= startedAt);
    if (!agreesWithHistory(method, ending, testimony, joinable)) {
      const told = 'error' in ending ? String(ending.error) : show(ending.result);
      this.report('results', call, `gave ${told}, but the history has ${show(lines)}`);
    }
    const tookMs = stage.clock.now() - startedAt;
    if (tookMs > allowedMs + DEADLINE_SLACK_MS) {
      this.report('results', call, `took ${tookMs} ms, past its timeout of ${allowedMs} ms`);
    }
    const [first] = lines;
    if (first?.version !== undefined) this.company.versions.set(key, first.version);
  }

  private optionsOf(call: PlannedCall): LoadOptions & WriteOptions {
    const { company } = this;
    const { critical, onSilence, afterSeat, abortAfterMs } = call;
    const lastSeen = call.ifVersion === 'last-seen' ? company.versions.get(call.key) : undefined;
    const aborter = abortAfterMs === undefined ? undefined : new AbortController();
    if (aborter) company.stage.clock.setTimer(() => aborter.abort('enough'), abortAfterMs ?? 0);
    return {
      critical,
      onSilence,
      ttl: call.ttlMs,
      ifVersion: call.ifVersion && call.method !== 'getOrSet' ? (lastSeen ?? 0) : undefined,
      after: afterSeat === undefined ? undefined : company.tokenOf(afterSeat),
      timeout: call.timeoutMs,
      signal: aborter?.signal,
    };
  }

  private invoke(
    call: PlannedCall,
    options: LoadOptions & WriteOptions,
    run: LoaderRun,
  ): Promise<unknown> {
    const { cache } = this;
    switch (call.method) {
      case 'getEntry':
        return cache.getEntry(call.key, options);
      case 'getMany':
        return cache.getMany([call.key, ...call.moreKeys], options);
      case 'getOrSet':
        return cache.getOrSet(call.key, () => this.load(call, { ...run }), options);
      case 'set':
        return cache.set(call.key, call.value, options);
      case 'delete':
        return cache.delete(call.key, options);
      default:
        return cache.get(call.key, options);
    }
  }

  private async load(
    { key, value, loader, lastsMs }: PlannedCall,
    run: LoaderRun,
  ): Promise<unknown> {
    this.runsOf(key).push(run);
    await (loader === 'hangs' ? new Promise(() => undefined) : this.company.stage.sleep(lastsMs));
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
    const open: OpenWatch = { id: `${this.name}-watch${++this.watchCount}`, key: call.key };
    const { traced, lines } = witness.follow(this.name, { watch: open.id }, false);
    const watch: (key: string, traced: Traced) => Observable<unknown> = this.cache.watch;
    watches.add(open);
    const subscription = watch.call(this.cache, call.key, traced).subscribe({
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

export function show(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxStringLength: 40 });
}
