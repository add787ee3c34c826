import type { ErrorCode } from '../errors.ts';
import type { Change, Claim, Page, Turn, Value, Written } from '../protocol/messages.ts';

/** Why a call ended without an answer. The client's outer face turns it into an error. */
export interface Failure {
  readonly type: 'failure';
  readonly code: ErrorCode;
  readonly reason: string;
  /** Nobody answered, so the error should say whom the client tried. */
  readonly isSilence?: boolean;
  readonly cause?: unknown;
}

export type Answer = Value | Page | Turn | Written | Failure;

/** Whoever waits for an answer. The runtime calls it; a role only names it. */
export interface Caller {
  deliver(answer: Answer, via: string | undefined): void;
}

export interface Delivery {
  readonly type: 'deliver';
  readonly to: Caller;
  readonly answer: Answer;
  /** The parent that the client had at the time. */
  readonly via: string | undefined;
}

interface CallBase extends Caller {
  readonly key: string;
  readonly timeoutMs: number;
  /** Its caller has another way, so it ends as soon as the client knows that it is cut off. */
  readonly isOptional?: boolean;
  /** The role's number for the request; 0 until it has taken the call. */
  id: number;
}

export interface ReadCall extends CallBase {
  readonly type: 'read';
  readonly critical: boolean;
  /** A position that the answer must have reached, besides the client's own floor. */
  readonly after: number;
}

export interface QueryCall extends CallBase {
  readonly type: 'query';
  readonly from: string | null;
}

export interface ClaimCall extends CallBase, Pick<Claim, 'loader' | 'step'> {
  readonly type: 'claim';
}

export interface WriteCall extends CallBase {
  readonly type: 'write';
  readonly change: Change;
  /** The write's number among this client's; 0 until the role has taken the call. */
  number: number;
}

export type Call = ReadCall | QueryCall | ClaimCall | WriteCall;

/** Is delivered to again and again. */
export interface Watcher extends Caller {
  readonly key: string;
}

export type Command =
  | Call
  | { readonly type: 'cancel'; readonly call: Call; readonly failure: Failure }
  | { readonly type: 'watch' | 'unwatch'; readonly watcher: Watcher };
