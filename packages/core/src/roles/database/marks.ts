import type { Catalog, Mark, Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import {
  EVERYTHING,
  isOneTag,
  keyPrefixOf,
  NO_TAGS,
  scopesOf,
  type Scope,
} from '../../protocol/scopes.ts';

const BYTES_PER_MARK = 128;

/** The last invalidation of each scope, oldest first. */
export class MarkTable {
  bytes = 0;
  readonly versions = new Map<Scope, number>();

  set(scope: Scope, version: number): void {
    this.delete(scope);
    this.versions.set(scope, version);
    this.bytes += BYTES_PER_MARK + 2 * scope.length;
  }

  delete(scope: Scope): void {
    if (this.versions.delete(scope)) this.bytes -= BYTES_PER_MARK + 2 * scope.length;
  }

  /** The last invalidation that would cover such a value; 0 if there is none. */
  lastOver(key: string, tags: readonly string[] = NO_TAGS): number {
    if (this.bytes === 0) return 0;
    return Math.max(...scopesOf(key, tags).map((scope) => this.versions.get(scope) ?? 0));
  }

  /** The same row, or the deletion that an invalidation has made of it. */
  applyTo<R extends Row | undefined>(row: R): R | Row {
    const version = row && row.value !== null ? this.lastOver(row.key, row.tags) : 0;
    if (!row || version <= row.version) return row;
    return { key: row.key, value: null, version, expiresAt: 0 };
  }
}

/** A pass over the rows that begin with `prefix`, for marks that no index of tags can serve. */
export interface Walk {
  readonly prefix: string;
  /** No row before this is covered by one of `scopes`. */
  from: string;
  readonly scopes: Set<Scope>;
  /** Marked since the pass set out, and so left for the next. */
  readonly later: Set<Scope>;
  /** Its last page had covered rows, and is read again to see that they have gone. */
  isRereading?: boolean;
}

/**
 * An invalidation is only a mark when it commits, and its rows stay in the store. The mark is
 * `unswept` until a sweep finds no row that it covers, then `swept` until a commit tells the store.
 */
export class Marks {
  /** Every mark that may cover a row of the store. */
  readonly unswept = new MarkTable();
  readonly swept = new Set<Scope>();
  /** By prefix, next first. They hold the unswept marks that are not of one tag. */
  readonly walks = new Map<string, Walk>();
  /** For conditions: every invalidation after `forgottenThrough`, even one that covered nothing. */
  private readonly recent = new MarkTable();
  private forgottenThrough: number;

  constructor(opened: Pick<Catalog, 'marks' | 'lastMarkVersion'> | undefined) {
    this.forgottenThrough = opened?.lastMarkVersion ?? 0;
    for (const { scope, version } of opened?.marks ?? []) this.add([scope], version);
  }

  /** From 0 to 1, and a little past it. */
  get fullness(): number {
    return this.unswept.bytes / LIMITS.markBytes;
  }

  /** Only a clear can cover a value that was stored to be kept. */
  get anyClear(): boolean {
    return this.walks.size > Number(this.walks.has('')) || this.unswept.versions.has(EVERYTHING);
  }

  /** Those in `unused` are known to cover no row. */
  add(scopes: readonly Scope[], version: number, unused?: ReadonlySet<Scope>): void {
    for (const scope of scopes) {
      this.recent.set(scope, version);
      if (unused?.has(scope)) continue;
      this.unswept.set(scope, version);
      this.swept.delete(scope);
      if (!isOneTag(scope)) this.walkFor(scope);
    }
    if (this.recent.bytes <= LIMITS.markBytes) return;
    // Many at once, because each look at a Map's oldest entry passes all that were deleted.
    for (const [scope, oldest] of this.recent.versions) {
      if (this.recent.bytes <= (7 / 8) * LIMITS.markBytes) break;
      this.recent.delete(scope);
      this.forgottenThrough = Math.max(this.forgottenThrough, oldest);
    }
  }

  /** No invalidation after this one would have covered such a value (rule 20). */
  lastOver(key: string, tags: readonly string[]): number {
    return Math.max(this.forgottenThrough, this.recent.lastOver(key, tags));
  }

  tagsToSweep(): Mark[] {
    const marks: Mark[] = [];
    for (const [scope, version] of this.unswept.versions) {
      if (isOneTag(scope) && marks.push({ scope, version }) === LIMITS.marksPerSweep) break;
    }
    return marks;
  }

  /** `from` is `null` at the end. Walks take turns, so that a long one keeps no other waiting. */
  moveOn(walk: Walk, from: string | null): void {
    this.walks.delete(walk.prefix);
    if (from !== null) return void this.walks.set(walk.prefix, Object.assign(walk, { from }));
    for (const scope of walk.scopes) if (!walk.later.has(scope)) this.retire(scope);
    for (const scope of walk.later) this.walkFor(scope);
  }

  retire(scope: Scope): void {
    this.unswept.delete(scope);
    this.swept.add(scope);
  }

  /** If the commit that carries them fails, they are merely swept again after the next start. */
  takeSwept(): Scope[] {
    const scopes = [...this.swept].slice(0, 2 * LIMITS.marksPerSweep);
    for (const scope of scopes) this.swept.delete(scope);
    return scopes;
  }

  private walkFor(scope: Scope): void {
    const prefix = keyPrefixOf(scope);
    const walk = this.walks.get(prefix) ?? {
      prefix,
      from: prefix,
      scopes: new Set(),
      later: new Set(),
    };
    this.walks.set(prefix, walk);
    (walk.from === prefix ? walk.scopes : walk.later).add(scope);
  }
}
