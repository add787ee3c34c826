import { AsyncResource } from 'node:async_hooks';
import type { Item } from '../protocol/messages.ts';
import type { Floor } from '../roles/client/floor.ts';
import type { Decode } from '../roles/view.ts';
import type { Host } from '../runtime/host.ts';
import { isShareable } from '../values/codec.ts';
import { Footprints } from '../values/footprint.ts';
import { deepFreeze } from '../values/freeze.ts';
import type { ClientCodec } from './client-codec.ts';
import type { ReadTerms } from './options.ts';
import type { Tracer } from './trace.ts';

const ABSENT = { result: Promise.resolve(undefined) };

/** Hits in an embedded L2, through its `HitPort` and so without a message. */
export class NearHits {
  private readonly footprints = new Footprints();
  /** A promise holds on to the `AsyncLocalStorage` context that it was made in, such as a request. */
  private readonly ownContext = new AsyncResource('cachetree.hit');

  constructor(
    private readonly cache: Host,
    private readonly floor: Floor,
    private readonly codec: ClientCodec,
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

  /** The settled result, or `undefined` if the read has to go through the role. */
  get(key: string, terms: ReadTerms, orAbsence: boolean): Promise<unknown> | undefined {
    const { cache, floor } = this;
    const port = cache.view?.hits;
    if (!port || terms.critical || terms.signal?.aborted) return undefined;
    const now = cache.clock.now();
    if (this.isStarving(now)) return undefined;
    const result = port.hit(
      key,
      Math.max(floor.position, terms.after),
      now,
      orAbsence,
      this.decode,
    );
    if (!result) return undefined;
    floor.raise(port.position);
    if (terms.tracer) this.trace(terms.tracer, cache.view?.copies?.peek(key) as Item);
    return result;
  }

  /** A value that freezing protects is decoded once, and kept beside its text for every hit. */
  private readonly decode: Decode<Promise<unknown>> = (text) => {
    if (text === null) return ABSENT;
    const value = this.codec.decode(text);
    if (!this.codec.mayShare || !isShareable(text)) return { result: Promise.resolve(value) };
    const result = this.ownContext.runInAsyncScope(() => Promise.resolve(deepFreeze(value)));
    return { result, keptBytes: this.footprints.of(value) };
  };

  private trace(tracer: Tracer, item: Item): void {
    const answer = {
      ...item,
      type: 'value',
      id: 0,
      position: this.floor.position,
      source: 'l2',
    } as const;
    tracer()({
      key: item.key,
      client: this.clientId,
      number: 0,
      requestId: 0,
      answer,
      via: this.cache.id,
    });
  }
}
