import { CachetreeError, type Cache, type ReadOptions } from '@cachetree/core';
import { TRACE, type Level, type Traced } from '@cachetree/core/internal';
import type { Observable } from 'rxjs';
import { enter, listKeys } from '../harness/namespaces.ts';
import type { Stage } from '../harness/stage.ts';
import { describeEmission } from './call-wording.ts';
import type { CallResult } from './expectations.ts';
import type { Loaders } from './loaders.ts';
import type { Call, Scenario } from './scenario.ts';
import type { Transcript } from './transcript.ts';

type Result = Omit<CallResult, 'tookMs'>;

/** What a call needs of the story that it is part of. */
export interface Story {
  readonly transcript: Transcript;
  readonly loaders: Loaders;
}

/** A scenario's clients, whose calls all go into the history. */
export class Clients {
  /** By the name of each watch, what it emitted last. */
  readonly emitted = new Map<string, unknown>();
  private readonly open = new Map<string, Cache>();
  private readonly tokens = new Map<string, { token: string; takenAt: number }>();
  private watchCount = 0;

  constructor(
    private readonly stage: Stage,
    private readonly specs: Scenario['clients'],
  ) {}

  async connect(name: string): Promise<void> {
    const { via, embed } = this.specs.get(name) ?? {};
    this.open.set(name, await this.stage.tree.connect({ name, via, embed }));
  }

  close(name: string): Promise<void> {
    const cache = this.named(name);
    this.open.delete(name);
    return cache.close();
  }

  async call(call: Call, story: Story): Promise<CallResult> {
    const { clock } = this.stage;
    const start = clock.now();
    try {
      return { ...(await this.perform(call, story)), tookMs: clock.now() - start };
    } catch (error) {
      if (!(error instanceof CachetreeError) || error.code.startsWith('INVALID_')) throw error;
      return { error, tookMs: clock.now() - start };
    }
  }

  private async perform(call: Call, { transcript, loaders }: Story): Promise<Result> {
    const { recorder } = this.stage;
    const { client, key } = call;
    const cache = enter(this.named(client), call.namespace);
    const after = call.after === undefined ? undefined : this.named(call.after).token();
    const since = call.since === undefined ? undefined : this.tokenNamed(call.since);
    const traced = recorder.trace(client, {
      critical: call.options.critical,
      timeout: call.options.timeout,
      after: after === undefined ? undefined : Number(after),
      // A value that is set with `since` counts as read from its source as the token was taken.
      ...(since && call.op === 'set' && { loaderStart: since.takenAt }),
    });
    const options = { ...call.options, ...traced };
    switch (call.op) {
      case 'get':
        return read(cache, key, { ...options, after });
      case 'set':
        return cache.set(key, call.value, { ...options, since: since?.token });
      case 'delete':
        return cache.delete(key, { ...options, since: since?.token });
      case 'getOrSet': {
        let loads = false;
        const loader = (): Promise<unknown> => ((loads = true), loaders.run(call));
        const value = await recorder.getOrSet(client, cache, key, loader, options);
        return { value, loads };
      }
      case 'invalidate':
        return cache.invalidate(call.tags ?? [], options);
      case 'clear':
        return cache.clear(options);
      case 'keys':
        return { keys: await listKeys(cache, { ...options, prefix: key }) };
      case 'sync':
        await cache.sync(options);
        return {};
      case 'watch':
        this.watch(cache, call, transcript);
        return {};
      case 'token':
        this.tokens.set(call.name ?? '', { token: cache.token(), takenAt: recorder.stamp() });
        return {};
    }
  }

  private watch(cache: Cache, call: Call, transcript: Transcript): void {
    const { client, key, name } = call;
    const id = `${client}-watch${++this.watchCount}`;
    const watch: (key: string, traced: Traced) => Observable<unknown> = cache.watch;
    watch.call(cache, key, this.stage.recorder.trace(client, { watch: id })).subscribe({
      next: (value) => {
        if (name !== undefined) this.emitted.set(name, value);
        transcript.add('event', client, describeEmission(call, value));
      },
      error: (error: unknown) => transcript.add('event', client, `stops watching: ${error}`),
    });
  }

  private tokenNamed(name: string): { token: string; takenAt: number } {
    const taken = this.tokens.get(name);
    if (taken) return taken;
    throw new CachetreeError('INVALID_CONFIG', `${name} has not been taken at this moment`);
  }

  private named(name: string): Cache {
    const cache = this.open.get(name);
    if (cache) return cache;
    throw new CachetreeError('INVALID_CONFIG', `${name} is not connected at this moment`);
  }
}

/** Only the trace says which level knew that a key is absent. */
async function read(cache: Cache, key: string, options: ReadOptions & Traced): Promise<Result> {
  let source: Level | undefined;
  const noted: Traced = {
    [TRACE]: () => {
      const record = options[TRACE]?.();
      return (step) => {
        if (step.answer.type === 'value') source = step.answer.source;
        record?.(step);
      };
    },
  };
  return (await cache.getEntry(key, { ...options, ...noted })) ?? { source };
}
