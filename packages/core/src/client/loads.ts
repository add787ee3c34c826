import type { Value } from '../protocol/messages.ts';
import { Crowds } from './crowds.ts';
import { abortedBy, CLOSED, errorOf } from './failures.ts';
import type { Loaded, LoadRequest, Miss } from './load.ts';
import { LoadRunner } from './load-runner.ts';
import { lookUp } from './look-up.ts';
import { isDueForRefresh } from './near-hits.ts';
import type { ReadTerms } from './options.ts';
import type { Parts } from './parts.ts';
import { Refreshes } from './refreshes.ts';

/** One `getOrSet`, from its read to its result. */
export class Loads {
  readonly crowds: Crowds;
  private readonly refreshes: Refreshes;

  constructor(private readonly parts: Parts) {
    const runner = new LoadRunner(parts);
    this.crowds = new Crowds(parts, runner);
    this.refreshes = new Refreshes(parts, runner);
  }

  async getOrSet(request: LoadRequest): Promise<unknown> {
    const { dispatcher, clock, floor, tally, timing } = this.parts;
    const { key, trace } = request;
    const { fallback, signal, timeoutMs, after } = request.terms;
    let terms: ReadTerms = fallback ? { ...request.terms, isOptional: true } : request.terms;
    let deadline = clock.now() + timeoutMs;
    let missedAt = Infinity;
    // It doubles, so that a loader which is merely slow is waited for in the end.
    for (let patienceMs = Math.max(timeoutMs, timing.termMs); ; patienceMs *= 2) {
      let miss: Miss;
      try {
        const found = await this.read(key, terms);
        if (found.value !== null) return this.hit(request, found, terms);
        miss = { position: found.position, deadline };
      } catch (trouble) {
        if (!fallback) throw trouble;
        miss = { position: Math.max(floor.position, after), deadline, trouble };
      }
      if (!terms.isFollowUp) tally.misses++;
      if (trace) trace.outcome = 'miss';
      if (dispatcher.state === 'closed' && !fallback) throw errorOf('load', key, CLOSED);
      if (signal?.aborted) throw errorOf('load', key, abortedBy(signal.reason));
      if (fallback) miss = { ...miss, patienceMs, deadline: (deadline = clock.now() + timeoutMs) };
      missedAt = Math.min(missedAt, miss.position);

      const loaded = await this.crowds.join(request, miss);
      if (loaded?.trouble !== undefined && !fallback) throw loaded.trouble;
      // A caller that missed later may have seen a deletion, which the load knows nothing of.
      if (loaded && missedAt <= loaded.goodThrough) return this.resultOf(loaded, miss, request);
      const leftMs = fallback ? timeoutMs : Math.max(0, deadline - clock.now());
      terms = { ...terms, timeoutMs: leftMs, isFollowUp: true };
    }
  }

  private read(key: string, terms: ReadTerms): Promise<Value> {
    return terms.fallback || terms.maxStaleMs > 0 || terms.refreshAheadMs > 0
      ? lookUp(this.parts, key, terms, false)
      : this.parts.dispatcher.read(key, terms, (reply) => reply);
  }

  private hit(request: LoadRequest, found: Value, terms: ReadTerms): unknown {
    const value = this.parts.codec.decode(found.value);
    if (!terms.isFollowUp) this.parts.tally.hits++;
    if (isDueForRefresh(found, terms)) void this.refreshes.begin(request, found);
    return value;
  }

  /** It goes through the codec even if it was not stored, so that an outage changes no types. */
  private resultOf(loaded: Loaded, miss: Miss, { key, terms, trace }: LoadRequest): unknown {
    const { codec, tally } = this.parts;
    let [result, trouble] = [loaded.value, miss.trouble ?? loaded.trouble];
    try {
      if (result !== undefined) result = codec.decode(loaded.text ?? codec.encode(result));
    } catch (error) {
      if (!terms.fallback) throw error;
      trouble ??= error;
    }
    if (trouble === undefined) return result;
    tally.countFallback(key, trouble);
    if (trace) trace.outcome = 'fallback';
    return result;
  }
}
