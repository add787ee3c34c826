import { CachetreeError, type Cache } from '@cachetree/core';
import { TRACE, type Level, type Traced } from '@cachetree/core/internal';
import type { Stage } from '../harness/stage.ts';
import type { CallResult } from './expectations.ts';
import type { Call, Scenario } from './scenario.ts';
import { showDuration, showValue } from './wording.ts';

/** A scenario's clients, whose calls all go into the history. */
export class Clients {
  private readonly open = new Map<string, Cache>();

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

  async call(call: Call): Promise<CallResult> {
    const { clock } = this.stage;
    const start = clock.now();
    try {
      return { ...(await this.perform(call)), tookMs: clock.now() - start };
    } catch (error) {
      if (!(error instanceof CachetreeError) || error.code.startsWith('INVALID_')) throw error;
      return { error, tookMs: clock.now() - start };
    }
  }

  private async perform(call: Call): Promise<Omit<CallResult, 'tookMs'>> {
    const { client, op, key, value, options } = call;
    const cache = this.named(client);
    const after = call.after === undefined ? undefined : this.named(call.after).token();
    const traced = this.stage.recorder.trace(client, {
      critical: options.critical,
      timeout: options.timeout,
      after: after === undefined ? undefined : Number(after),
    });
    if (op === 'set') return cache.set(key, value, { ...options, ...traced });
    if (op === 'delete') return cache.delete(key, { ...options, ...traced });
    // Only the trace says which level knew that a key is absent.
    let source: Level | undefined;
    const noted: Traced = {
      [TRACE]: () => {
        const record = traced[TRACE]?.();
        return (step) => {
          if (step.answer.type === 'value') source = step.answer.source;
          record?.(step);
        };
      },
    };
    const entry = await cache.getEntry(key, { ...options, after, ...noted });
    return entry ?? { source };
  }

  private named(name: string): Cache {
    const cache = this.open.get(name);
    if (cache) return cache;
    throw new CachetreeError('INVALID_CONFIG', `${name} is not connected at this moment`);
  }
}

export function describeResult({ op, key }: Call, result: CallResult): string {
  const { error, value, version, source } = result;
  const took = showDuration(result.tookMs);
  if (error) return `${op} ${key} fails with ${error.code} after ${took}`;
  if (op !== 'get') return `${op} ${key} is confirmed as v${version} in ${took}`;
  const answer = value === undefined ? 'is absent' : `= ${showValue(value)} (v${version})`;
  return `${key} ${answer}, from ${source} in ${took}`;
}
