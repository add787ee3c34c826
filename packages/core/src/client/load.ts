import type { Change } from '../protocol/messages.ts';
import type { Timing } from '../protocol/timing.ts';
import type { CallTrace } from './api.ts';
import type { ReadTerms } from './options.ts';

export interface LoadRequest {
  readonly key: string;
  readonly loader: () => unknown;
  readonly terms: ReadTerms;
  /** Missing if they depend on the value. */
  readonly tags: readonly string[] | undefined;
  /** The write that would store a loaded value. */
  readonly changeFor: (value: unknown) => Change;
  /** Where the outcome is noted, if the tracing channel has a subscriber. */
  readonly trace: CallTrace | undefined;
}

/** Why a caller needs a loader. */
export interface Miss {
  /** Where the key had no value. If the tree could not be asked, how far the caller had seen. */
  readonly position: number;
  /** What kept the tree from being asked. A load that this begins stores nothing. */
  readonly trouble?: unknown;
  /** When the caller's timeout runs out. */
  readonly deadline: number;
  /** With `fallback`, how long it waits for another caller's loader before it looks again. */
  readonly patienceMs?: number;
}

/** One run of a loader, and the write of its value. */
export interface Load {
  readonly request: LoadRequest;
  readonly miss: Miss;
  /** For a refresh, the version of the value that is still there. */
  readonly replaces?: number;
  /** The last position that it saw before its loader began, and when that began. */
  position: number;
  startedAt?: number;
  /** The callers that joined it and still wait. */
  callers: number;
  /** Its own client has since written its key or invalidated its tags, so it will not be stored. */
  isSuperseded?: boolean;
  /** A caller has stopped waiting for its write. One whom its value cannot serve must not rejoin it. */
  isOutwaited?: boolean;
  /** Set once its write has begun. */
  writing?: AbortController;
}

export interface Loaded {
  readonly value: unknown;
  /** Missing if the value has not been encoded. */
  readonly text?: string | null;
  /** The last position at which the miss that it answers is known to have still stood. */
  readonly goodThrough: number;
  readonly isStored?: boolean;
  /** What kept the value from being stored, other than a change of its key or tags. */
  readonly trouble?: unknown;
}

/** After this long a loader may have hung. A `timeout` that does not bound it says little of that. */
export function overrunMsOf({ request: { terms }, replaces }: Load, timing: Timing): number {
  const isBounded = !terms.fallback && replaces === undefined;
  return isBounded ? terms.timeoutMs : Math.max(terms.timeoutMs, timing.termMs);
}
