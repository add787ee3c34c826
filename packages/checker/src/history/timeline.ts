import { countLeading, groupBy } from '../collections.ts';
import type { Numbered } from '../findings.ts';
import type { OpLine } from '../lines.ts';
import { fingerprint } from '../values.ts';
import { NO_SCOPES, type Scope } from './scopes.ts';

/** One version of one key. It is true for the positions from `version` up to `next.version`. */
export interface Revision {
  readonly key: string;
  readonly version: number;
  readonly value: unknown;
  /** It became visible between these two times. A commit line makes them equal. */
  readonly notBefore: number;
  readonly visibleBy: number;
  readonly critical: boolean;
  readonly ttl: number | undefined;
  /** Of the scopes that the history names, those that cover its value. */
  readonly scopes: readonly Scope[];
  /** Its commit line or, failing that, the first call to show it. */
  readonly proof: Numbered | undefined;
  readonly writer: Numbered<OpLine> | undefined;
  /** For a value that a restore brought back: the revision that wrote it, whose version it shows. */
  readonly original?: Revision;
  previous: Revision | undefined;
  next: Revision | undefined;
}

export function asWritten(revision: Revision): Revision {
  return revision.original ?? revision;
}

/** The revisions of one key in order, starting with its absence before any commit. */
export class Timeline {
  readonly revisions: readonly Revision[];
  readonly origin: Revision;
  private absences: Revision[] | undefined;
  private byValue: Map<string, Revision[]> | undefined;
  private readonly broughtBack: readonly Revision[];

  constructor(key: string, known: Revision[]) {
    this.origin = {
      key,
      version: 0,
      value: undefined,
      notBefore: -Infinity,
      visibleBy: -Infinity,
      critical: false,
      ttl: undefined,
      scopes: NO_SCOPES,
      proof: undefined,
      writer: undefined,
      previous: undefined,
      next: undefined,
    };
    let previous = this.origin;
    for (const revision of known.sort((a, b) => a.version - b.version)) {
      revision.previous = previous;
      previous = previous.next = revision;
    }
    this.revisions = [this.origin, ...known];
    this.broughtBack = known.filter(({ original }) => original);
  }

  get last(): Revision {
    return this.revisions.at(-1) ?? this.origin;
  }

  find(version: number): Revision | undefined {
    const found = this.revisions[countLeading(this.revisions, (r) => r.version <= version) - 1];
    return found?.version === version && !found.original ? found : undefined;
  }

  /** The revision with this version, and each time that a restore brought it back. */
  showing(version: number): readonly Revision[] {
    const found = this.find(version);
    return found ? [found, ...this.broughtBack.filter(({ original }) => original === found)] : [];
  }

  /** Every revision with this value, oldest first. */
  holding(value: unknown): readonly Revision[] {
    // Reads of absence are common and reads with no version are not, so each has its own index.
    if (value === undefined) {
      return (this.absences ??= this.revisions.filter((revision) => revision.value === undefined));
    }
    this.byValue ??= groupBy(this.revisions, (revision) => fingerprint(revision.value));
    return this.byValue.get(fingerprint(value)) ?? [];
  }
}

export function isTrueAtOrAfter(revision: Revision, position: number): boolean {
  return revision.next === undefined || revision.next.version > position;
}
