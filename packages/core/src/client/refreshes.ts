import { LIMITS } from '../protocol/limits.ts';
import type { Value } from '../protocol/messages.ts';
import { overrunMsOf, type Load, type LoadRequest } from './load.ts';
import type { LoadRunner } from './load-runner.ts';
import type { Parts } from './parts.ts';

/** Loads values anew before they expire. A refresh is a load that began at a hit (rule 35). */
export class Refreshes {
  /** By key: the version that is being replaced, and when another attempt at it may begin. */
  private readonly attempts = new Map<string, { readonly version: number; nextAt: number }>();

  constructor(
    private readonly parts: Parts,
    private readonly runner: LoadRunner,
  ) {}

  async begin(request: LoadRequest, { version, position }: Value): Promise<void> {
    const { clock, timing, tally, dispatcher } = this.parts;
    const { key, terms } = request;
    if (!this.mayBegin(key, version)) return;
    const load: Load = {
      request,
      miss: { position, deadline: clock.now() + terms.timeoutMs },
      position,
      replaces: version,
      // Nobody waits for it, so it is wanted for as long as the client is open.
      get callers() {
        return Number(dispatcher.state === 'open');
      },
    };
    const attempt = { version, nextAt: clock.now() + overrunMsOf(load, timing) };
    this.attempts.set(key, attempt);
    try {
      const loaded = await this.runner.run(load);
      if (loaded?.trouble !== undefined) throw loaded.trouble;
      const isOver = !loaded || loaded.value !== undefined;
      if (isOver && this.attempts.get(key) === attempt) this.attempts.delete(key);
    } catch (error) {
      if (load.callers > 0)
        tally.warnOnce(
          'a refresh failed, and the value stays until its ttl ends',
          request.key,
          error,
        );
    }
    // Or a loader that fails would run again for every hit.
    attempt.nextAt = clock.now() + timing.silenceMs;
  }

  private mayBegin(key: string, version: number): boolean {
    const { clock, reach, dispatcher } = this.parts;
    const [now, last] = [clock.now(), this.attempts.get(key)];
    if (!reach.isConnected || dispatcher.state !== 'open') return false;
    if (last) return last.version !== version || now >= last.nextAt;
    if (this.attempts.size < LIMITS.refreshesPerClient) return true;
    for (const [other, { nextAt }] of this.attempts) if (now >= nextAt) this.attempts.delete(other);
    return this.attempts.size < LIMITS.refreshesPerClient;
  }
}
