import type { Value } from '../protocol/messages.ts';
import type { Entries } from '../roles/cache/entries.ts';
import { NO_SLOT } from '../roles/cache/shelf/shelf.ts';
import type { Floor } from '../roles/client/floor.ts';
import type { Host } from '../runtime/host.ts';
import { isShareable } from '../values/codec.ts';
import { Footprints } from '../values/footprint.ts';
import { deepFreeze } from '../values/freeze.ts';
import type { ClientCodec } from './client-codec.ts';
import type { ReadTerms } from './options.ts';

const ABSENT = Promise.resolve(undefined);

/** Hits in an embedded L2, by the role's own vouching rule but without a message. */
export class NearHits {
  private readonly footprints = new Footprints();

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
    return now > this.cache.wakeAt + this.latenessMs && this.cache.isRunning;
  }

  /** The settled result, or `undefined` if the read has to go through the role. */
  get(key: string, terms: ReadTerms, absenceWillDo: boolean): Promise<unknown> | undefined {
    const { cache, floor } = this;
    const replica = cache.view?.replica;
    if (!replica || terms.critical || terms.signal?.aborted) return undefined;
    const now = cache.clock.now();
    if (this.isStarving(now)) return undefined;
    if (!replica.vouches(key, Math.max(floor.position, terms.after), now)) return undefined;
    const { entries, counts, timeline } = replica;
    const slot = entries.use(key, now);
    if (slot === NO_SLOT || (!absenceWillDo && entries.value(slot) === null)) return undefined;
    counts.reads++;
    counts.hits++;
    floor.raise(timeline.position);
    if (terms.tracer) this.trace(terms, key, slot, entries);
    return (entries.memo(slot) as Promise<unknown> | undefined) ?? this.decode(entries, slot);
  }

  /** A value that freezing protects is decoded once, and kept beside its text for every hit. */
  private decode(entries: Entries, slot: number): Promise<unknown> {
    const text = entries.value(slot);
    if (text === null) return ABSENT;
    const value = this.codec.decode(text);
    if (!this.codec.mayShare || !isShareable(text)) return Promise.resolve(value);
    const settled = Promise.resolve(deepFreeze(value));
    entries.setMemo(slot, settled, this.footprints.of(value));
    return settled;
  }

  private trace({ tracer }: ReadTerms, key: string, slot: number, entries: Entries): void {
    const answer: Value = {
      type: 'value',
      id: 0,
      key,
      value: entries.value(slot),
      version: entries.version(slot),
      ttlMs: 0,
      position: this.floor.position,
      source: 'l2',
    };
    tracer?.()({ key, client: this.clientId, number: 0, requestId: 0, answer, via: this.cache.id });
  }
}
