import type { Catalog, Mark, Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { isOneTag, keyPrefixOf, NO_TAGS, scopesOf, type Scope } from '../../protocol/scopes.ts';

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

/** A walk over the rows that begin with `prefix`, for the marks that no index of tags can serve. */
export interface Walk {
  readonly prefix: string;
  /** No row before this is covered by a mark up to `through`. */
  from: string;
  readonly through: number;
  hadCovered?: boolean;
}

/** An invalidation is only a mark when it commits. Its rows stay in the store until they are swept. */
export class Marks {
  /** Every mark that may cover a row of the store. The store has these too. */
  readonly unswept = new MarkTable();
  /** Marks that cover no row any more, for the store to forget. None of them is in `unswept`. */
  readonly swept = new Set<Scope>();
  /** Every invalidation after `horizon`, whether or not it covered anything. */
  private readonly recent = new MarkTable();
  private horizon: number;
  private readonly wide = new Set<Scope>();
  private walk: Walk | undefined;

  constructor(opened: Pick<Catalog, 'marks' | 'lastMarkVersion'> | undefined) {
    this.horizon = opened?.lastMarkVersion ?? 0;
    for (const { scope, version } of opened?.marks ?? []) this.add([scope], version);
  }

  get isFull(): boolean {
    return this.unswept.bytes >= LIMITS.markBytes;
  }

  add(scopes: readonly Scope[], version: number): void {
    for (const scope of scopes) {
      this.unswept.set(scope, version);
      this.recent.set(scope, version);
      this.swept.delete(scope);
      if (!isOneTag(scope)) this.wide.add(scope);
    }
    for (const [scope, oldest] of this.recent.versions) {
      if (this.recent.bytes <= LIMITS.markBytes) break;
      this.recent.delete(scope);
      this.horizon = Math.max(this.horizon, oldest);
    }
  }

  /** No invalidation after this one would have covered such a value (rule 20). */
  lastOver(key: string, tags: readonly string[]): number {
    return Math.max(this.horizon, this.recent.lastOver(key, tags));
  }

  tagsToSweep(): Mark[] {
    const marks: Mark[] = [];
    for (const [scope, version] of this.unswept.versions) {
      if (!this.wide.has(scope) && marks.push({ scope, version }) === LIMITS.marksPerSweep) break;
    }
    return marks;
  }

  walkToSweep(position: number): Walk | undefined {
    const [scope] = this.wide;
    if (scope === undefined) return undefined;
    const prefix = keyPrefixOf(scope);
    return (this.walk ??= { prefix, from: prefix, through: position });
  }

  endWalk({ prefix, through }: Walk): void {
    this.walk = undefined;
    for (const scope of [...this.wide]) {
      if (!keyPrefixOf(scope).startsWith(prefix)) continue;
      this.wide.delete(scope);
      // One that came during the walk goes to the back, so that it keeps no other waiting for ever.
      if ((this.unswept.versions.get(scope) ?? 0) > through) this.wide.add(scope);
      else this.retire(scope);
    }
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
}
