import { countLeading, getOrCreate } from '../collections.ts';
import type { Covers } from '../lines.ts';

/** One thing that an invalidation names, as text. It covers a value that is in any of its scopes. */
export type Scope = string;

export const NO_SCOPES: readonly Scope[] = [];

export function scopesNamedBy({ tags = [], prefixes = [], tagged }: Covers = {}): Scope[] {
  const scopes = [...tags.map((tag) => `tag ${tag}`), ...prefixes.map((start) => `keys ${start}`)];
  return [...new Set(tagged ? [...scopes, 'tagged'] : scopes)];
}

/** Knows the scopes that a history names, so that a value is looked up in only those. */
export class Scopes {
  private readonly named = new Set<Scope>();
  private readonly prefixLengths = new Set<number>();

  add(covers: Covers | undefined): void {
    if (!covers) return;
    for (const scope of scopesNamedBy(covers)) this.named.add(scope);
    for (const { length } of covers.prefixes ?? []) this.prefixLengths.add(length);
  }

  of(item: { key: string; value?: unknown; tags?: readonly string[] }): readonly Scope[] {
    const { key, value, tags = [] } = item;
    if (this.named.size === 0 || value === undefined) return NO_SCOPES;
    const scopes = scopesNamedBy({
      tags: tags.flatMap((tag) => [tag, ...wildcardsOver(tag)]),
      prefixes: Array.from(this.prefixLengths, (length) => key.slice(0, length)),
      tagged: tags.length > 0,
    });
    return scopes.filter((scope) => this.named.has(scope));
  }
}

function wildcardsOver(tag: string): string[] {
  return Array.from(tag.matchAll(/:/g), ({ index }) => `${tag.slice(0, index)}:*`);
}

/** Answers "of the events in these scopes whose `from` is above this, which has the least `to`?". */
export class Soonest<Event> {
  /** By `from`, without those that a later one beats. So they are in order of `to` as well. */
  private readonly byScope = new Map<Scope, Event[]>();

  constructor(
    events: readonly Event[],
    scopesOf: (event: Event) => readonly Scope[],
    private readonly from: (event: Event) => number,
    private readonly to: (event: Event) => number,
  ) {
    for (const event of [...events].sort((a, b) => from(a) - from(b))) {
      for (const scope of scopesOf(event)) {
        const kept = getOrCreate(this.byScope, scope, () => []);
        while (kept.length > 0 && to(kept.at(-1) as Event) > to(event)) kept.pop();
        kept.push(event);
      }
    }
  }

  has(scopes: readonly Scope[]): boolean {
    return scopes.some((scope) => this.byScope.has(scope));
  }

  after(scopes: readonly Scope[], bound: number): Event | undefined {
    return this.skipping(scopes, (event) => this.from(event) <= bound);
  }

  atOrAfter(scopes: readonly Scope[], bound: number): Event | undefined {
    return this.skipping(scopes, (event) => this.from(event) < bound);
  }

  private skipping(
    scopes: readonly Scope[],
    isEarly: (event: Event) => boolean,
  ): Event | undefined {
    let soonest: Event | undefined;
    for (const scope of scopes) {
      const events = this.byScope.get(scope) ?? [];
      const event = events[countLeading(events, isEarly)];
      if (event && (!soonest || this.to(event) < this.to(soonest))) soonest = event;
    }
    return soonest;
  }
}
