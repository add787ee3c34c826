import { AsyncResource } from 'node:async_hooks';
import type { Item, Value } from '../protocol/messages.ts';
import type { Floor } from '../roles/client/floor.ts';
import type { Decode } from '../roles/view.ts';
import type { Host } from '../runtime/host.ts';
import { isShareable } from '../values/codec.ts';
import { Footprints } from '../values/footprint.ts';
import { deepFreeze } from '../values/freeze.ts';
import type { ClientCodec } from './client-codec.ts';
import type { ReadTerms } from './options.ts';
import type { Tally } from './tally.ts';

const ABSENT = { result: Promise.resolve(undefined) };

export function isDueForRefresh(item: Item | undefined, terms: ReadTerms): boolean {
  return item !== undefined && item.ttlMs > 0 && item.ttlMs < terms.refreshAheadMs;
}

/** Hits in an embedded L2, through its `HitPort` and so without a message. */
export class NearHits {
  private readonly footprints = new Footprints();
  /** A promise holds on to the `AsyncLocalStorage` context that it was made in, such as a request. */
  private readonly ownContext = new AsyncResource('cachetree.hit');

  constructor(
    private readonly cache: Host,
    private readonly floor: Floor,
    private readonly codec: ClientCodec,
    private readonly tally: Tally,
    private readonly clientId: string,
    private readonly latenessMs: number,
  ) {}

  /**
   * A loop of awaited hits never leaves the microtask queue, so renewals and fences would go
   * unheard. Once the cache's tick is late, calls take the slow path, which lets the loop turn.
   */
  isStarving(now: number): boolean {
    return now > this.cache.wakeAt + this.latenessMs && this.cache.view !== undefined;
  }

  /**
   * The settled result, or `undefined` if the read has to go through the role. What few calls need is
   * in other methods, because V8 inlines only so much code, and a call costs a twentieth of a hit.
   */
  get(key: string, terms: ReadTerms, orAbsence: boolean): Promise<unknown> | undefined {
    if (terms.hasConditions && !this.meetsConditions(key, terms, orAbsence)) return undefined;
    const { cache, floor } = this;
    const port = cache.view?.hits;
    const now = cache.clock.now();
    if (port === undefined || this.isStarving(now)) return undefined;
    const result = port.hit(key, floor.position, now, orAbsence, this.decode);
    if (result === undefined) return undefined;
    floor.raise(port.position);
    this.tally.countRead(result !== ABSENT.result);
    if (terms.tracer !== undefined) this.trace(key, terms);
    return result;
  }

  /** What may be answered with no word from the tree: under the lease, or within `maxStale`. */
  copy(key: string, terms: ReadTerms, orAbsence: boolean): Value | undefined {
    const { cache, floor } = this;
    const port = cache.view?.hits;
    if (!port || terms.critical || terms.signal?.aborted) return undefined;
    const now = cache.clock.now();
    const item = port.copy(key, Math.max(floor.position, terms.after), now, terms.maxStaleMs);
    if (!item || (item.value === null && !orAbsence)) return undefined;
    floor.raise(port.position);
    return this.answerWith(item, terms, !port.lease.isValid(now));
  }

  /** A value that freezing protects is decoded once, and kept beside its text for every hit. */
  private readonly decode: Decode<Promise<unknown> | undefined> = (text) => {
    if (text === null) return ABSENT;
    let value: unknown;
    try {
      value = this.codec.decode(text);
    } catch {
      // The slow path meets the same unreadable value, and knows whether to fall back.
      return { result: undefined };
    }
    if (!this.codec.mayShare || !isShareable(text)) return { result: Promise.resolve(value) };
    const result = this.ownContext.runInAsyncScope(() => Promise.resolve(deepFreeze(value)));
    return { result, keptBytes: this.footprints.of(value) };
  };

  private meetsConditions(key: string, terms: ReadTerms, orAbsence: boolean): boolean {
    const { cache, floor } = this;
    const port = cache.view?.hits;
    if (!port || terms.critical || terms.signal?.aborted || port.position < terms.after)
      return false;
    if (orAbsence || terms.refreshAheadMs === 0) return true;
    return !isDueForRefresh(port.copy(key, floor.position, cache.clock.now(), 0), terms);
  }

  private trace(key: string, terms: ReadTerms): void {
    this.answerWith(this.cache.view?.copies?.peek(key) as Item, terms, false);
  }

  private answerWith(item: Item, { tracer }: ReadTerms, isStale: boolean): Value {
    const { cache, floor, clientId: client } = this;
    const own = { type: 'value', id: 0, position: floor.position, source: 'l2' } as const;
    const answer = { ...item, ...own, ...(isStale && { isStale }) };
    tracer?.()({ key: item.key, client, number: 0, requestId: 0, answer, via: cache.id });
    return answer;
  }
}
