// What the tool and its applications say to each other, and what those write in their journals.
import type { LoadLine, OpLine, StateEntry } from '@cachetree/checker';
import type { NoticeEvent } from '@cachetree/core/internal';

/** What every key, value and tag begins with, so that a capture can be searched for them. */
export const MARKS = { key: 'fleet-key-', value: 'fleet-value-', tag: 'fleet-tag-' } as const;

/** Monotonic, with one origin for every process on this host. */
export function hostTime(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export interface Settings {
  readonly name: string;
  readonly store: string;
  readonly journal: string;
  /** The host's time at which the history begins. */
  readonly origin: number;
}

/** Each is answered once it has been carried out, and only `read-all` with anything. */
export type Order =
  | { readonly type: 'start'; readonly at: number; readonly isLoaded: boolean }
  | { readonly type: 'block'; readonly ms: number }
  | { readonly type: 'carry-on' | 'rest' | 'write-critical' | 'read-all' };

export type Word =
  | { readonly type: 'ready' }
  | { readonly type: 'done'; readonly entries: readonly StateEntry[] }
  | { readonly type: 'leads'; readonly at: number; readonly position: number };

/** A write, as far as its caller knows it before it is sent. */
export type Intent = Pick<
  OpLine,
  'op' | 'key' | 'value' | 'tags' | 'covers' | 'critical' | 'loaded' | 'loaderStart'
>;

export type Entry =
  | OpLine
  | LoadLine
  | { readonly type: 'client'; readonly id: string }
  | { readonly type: 'sending'; readonly start: number; readonly intent: Intent }
  | { readonly type: 'answered'; readonly start: number }
  | { readonly type: 'notice'; readonly event: NoticeEvent }
  | Call;

/** One whole call, as the application saw it. */
export interface Call {
  readonly type: 'call';
  readonly start: number;
  readonly ms: number;
  /** How far `stats().fallbacks` has risen since the last call ended. */
  readonly fallbacks: number;
  readonly error?: string;
}
