import { LIMITS } from '../../protocol/limits.ts';
import type { Attached } from '../../protocol/messages.ts';
import type { Scope } from '../../protocol/scopes.ts';

type Missed = Pick<Attached, 'changed' | 'invalidated'>;

const EPOCHS_KEPT = 256;
export const UNKNOWN: Missed = { changed: null, invalidated: [] };

/**
 * Where a node stands in the database's order of writes, and which keys and scopes got it there. A
 * child that attaches from an earlier position drops just those, and stays warm (rule 4).
 */
export class Timeline {
  /** One run of the database role. A position means nothing without it: a store can lose commits. */
  epoch = '';
  /** The last version applied. Every earlier one has been applied too (rule 1). */
  position = 0;
  /** The earlier epochs that led here, each with the last of its positions that is known to have. */
  private readonly ends = new Map<string, number>();
  private readonly names: (string | { readonly scope: Scope })[] = [];
  private readonly versions: number[] = [];
  /** Changes ever logged. The two arrays are a ring that holds the newest of them. */
  private logged = 0;
  /** The log lists every change after this position. */
  private completeAfter = 0;

  /** A cache that is never the parent of another needs no log, and passes 0. */
  constructor(private readonly capacity: number) {}

  restart(epoch: string, position: number): void {
    this.epoch = epoch;
    this.position = this.completeAfter = position;
    this.names.length = this.versions.length = this.logged = 0;
    this.ends.clear();
  }

  /** Goes on from this very position in another epoch. */
  enter(epoch: string): void {
    if (epoch === this.epoch) return;
    this.ends.set(this.epoch, this.position);
    this.epoch = epoch;
    for (const oldest of this.ends.keys())
      if (this.ends.size > EPOCHS_KEPT) this.ends.delete(oldest);
  }

  advance(name: string | { readonly scope: Scope }, version: number): void {
    this.position = version;
    if (this.capacity === 0) {
      this.completeAfter = version;
      return;
    }
    const slot = this.logged++ % this.capacity;
    this.completeAfter = this.versions[slot] ?? this.completeAfter;
    this.names[slot] = name;
    this.versions[slot] = version;
  }

  /** A change logged at a newer version than its own only makes a child drop more than it must. */
  jump(keys: readonly string[], scopes: readonly Scope[], position: number): void {
    for (const key of keys) this.advance(key, position);
    for (const scope of scopes) this.advance({ scope }, position);
    this.position = position;
  }

  /** What was written and invalidated after `position`, if the log can tell. */
  changedSince(epoch: string, position: number): Missed {
    // A child from beyond its epoch's end has seen commits that the store has lost.
    const end = epoch === this.epoch ? this.position : this.ends.get(epoch);
    if (end === undefined || position > end || position < this.completeAfter) return UNKNOWN;
    const [keys, scopes] = [new Set<string>(), new Set<Scope>()];
    let bytes = 0;
    for (let age = 1; age <= this.names.length; age++) {
      const slot = (this.logged - age) % this.capacity;
      if ((this.versions[slot] as number) <= position) break;
      const name = this.names[slot] ?? '';
      const [seen, text] = typeof name === 'string' ? [keys, name] : [scopes, name.scope];
      if (!seen.has(text)) bytes += text.length;
      if (bytes > LIMITS.catchUpBytes) return UNKNOWN;
      seen.add(text);
    }
    return { changed: [...keys], invalidated: [...scopes] };
  }
}
