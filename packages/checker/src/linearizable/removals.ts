import type { Numbered } from '../findings.ts';
import { Scopes, scopesNamedBy, Soonest } from '../history/scopes.ts';
import type { CommitLine, OpLine } from '../lines.ts';

type Call = Numbered<OpLine>;
type Item = OpLine | CommitLine;

const endOf = ({ line }: Call): number =>
  line.outcome === 'ok' ? (line.end ?? Infinity) : Infinity;

/** What invalidations, drains and evictions may do to a value, and what they must. */
export class Removals {
  private readonly scopes = new Scopes();
  private readonly possible: Soonest<Call>;
  private readonly certain: Soonest<Call>;

  constructor(invalidations: readonly Call[]) {
    const taken = invalidations.filter(
      ({ line }) => line.outcome === 'ok' || line.outcome === 'unknown',
    );
    for (const { line } of taken) this.scopes.add(line.covers);
    const scopesOf = ({ line }: Call): string[] => scopesNamedBy(line.covers);
    const startOf = ({ line }: Call): number => line.start;
    this.possible = new Soonest(taken, scopesOf, endOf, startOf);
    this.certain = new Soonest(
      taken.filter((call) => endOf(call) < Infinity),
      scopesOf,
      startOf,
      endOf,
    );
  }

  /** From when a value written at `start` or later may vanish, if ever. */
  earliest(item: Item, start: number): number | undefined {
    // No call shows an expiry, a drain or an eviction.
    if (item.ttl !== undefined || item.tags?.length || ('loaded' in item && item.loaded))
      return start;
    const first = this.possible.atOrAfter(this.scopes.of(item), start);
    return first && Math.max(start, first.line.start);
  }

  /** The first invalidation to end of those that cover a value written by `end`. */
  surest(item: Item, end: number): Call | undefined {
    return this.certain.after(this.scopes.of(item), end);
  }
}
