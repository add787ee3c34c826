import type { Timing } from '@cachetree/core/sockets/internal';

export interface TcpOptions {
  /** The lease term, from which every timeout derives. */
  readonly termMs: number;
  /** No socket, server or lasting timer keeps the process alive. */
  readonly isBackground?: boolean;
  readonly listen?: Listening;
  /**
   * Asked for each attempt to dial, never twice at once for a peer. `undefined` is a failed attempt,
   * and so is a rejection, whose message `diagnose` then gives.
   */
  locate(peer: string): Promise<Location | undefined>;
  /** False for a peer that can only be answered. What is sent to it once it has gone is dropped. */
  canDial?(peer: string): boolean;
}

export interface Listening {
  /** `tcp://HOST:PORT`, where port 0 is any free one, or `ipc://PATH`. */
  readonly address: string;
  /** A peer must know one of them. With none, nothing is encrypted. */
  readonly secrets: readonly string[];
  /** A peer must show a ticket, and is neither heard nor sent to until this resolves true. */
  admit?(ticket: string): Promise<boolean>;
}

export interface Location {
  readonly address: string;
  /** Tried in turn. With none, nothing is encrypted. */
  readonly secrets: readonly string[];
  readonly ticket?: string;
  /** If given, an endpoint that has another id is refused. */
  readonly id?: string;
}

/** What all the sockets of one endpoint share. */
export interface Site extends TcpOptions {
  readonly id: string;
  readonly timing: Timing;
  /** Tells the operator of something to mend. */
  report(problem: string): void;
}
