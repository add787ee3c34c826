import type { Change } from '../protocol/messages.ts';
import type { Answer } from '../roles/call.ts';

/** One read or write that a call made. `getMany` and `getOrSet` make several. */
export interface Step {
  readonly key: string;
  /** What was asked; missing for a read. */
  readonly change?: Change;
  /** Set for a step that is neither. */
  readonly query?: 'keys' | 'sync';
  /** A plain read that an `exclusive` load makes for itself, whatever its caller asked for. */
  readonly isForTurn?: boolean;
  /** These match a `Commit`. A write that was never taken has the number 0. */
  readonly client: string;
  readonly number: number;
  /** The request's `id` on the client's link; 0 for a direct hit or a watch. */
  readonly requestId: number;
  readonly answer: Answer;
  readonly via: string | undefined;
}

/** Told when a step starts. What it returns is told when the step ends, or a watch emits. */
export type Tracer = () => (step: Step) => void;

/** A hidden option through which a recorder learns what the public results leave out. */
export const TRACE: unique symbol = Symbol.for('cachetree.trace');

/** A hidden option of `getEntry`, for a key that was found in a cache and may be a hash already. */
export const KEY_AS_STORED: unique symbol = Symbol.for('cachetree.keyAsStored');

export interface Traced {
  readonly [TRACE]?: Tracer;
  readonly [KEY_AS_STORED]?: boolean;
}
