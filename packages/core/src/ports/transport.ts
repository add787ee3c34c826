import type { Config } from '../config/config.ts';
import type { Clock } from './clock.ts';

/**
 * What a transport carries: a flat, immutable list of scalars, at most 8 MiB as UTF-8. Strings are
 * well-formed Unicode and may hold NUL. Numbers are finite doubles.
 */
export type Packet = readonly (string | number | boolean | null)[];

/** A plugin that moves packets between named endpoints. The config picks one by `name`. */
export interface Transport {
  readonly kind: 'transport';
  readonly name: string;
  /** `start` is for a whole new tree in this process; `join` reaches nodes that run elsewhere. */
  network(config: Config, purpose: 'start' | 'join'): Network;
}

export interface Network {
  readonly clock: Clock;
  /** True if the network was made just now and ends with this process: no lease predates it. */
  readonly isNew: boolean;
  /** A short id that no process on this network has drawn before. */
  uniqueId(): string;
  /**
   * An `id` in `config.nodes` listens on that node's address, and rejects with `INVALID_CONFIG` if
   * it cannot. Any other id is a client or an embedded cache, which only dials.
   */
  open(id: string, receiver: Receiver): Promise<Endpoint>;
}

/** Never called from inside `send`, nor after `close`. */
export interface Receiver {
  /** Core validates `packet`, so a transport passes on whatever it decoded. */
  receive(from: string, packet: unknown): void;
  /** Bytes arrived that could not be decoded, and were dropped. */
  malformed(): void;
  /** Something that an operator must mend keeps a connection from being made. For the log. */
  trouble?(reason: string): void;
  /**
   * The connection with a peer has closed, after all that came on it was received. Its links then
   * end at once, and not after half a term of silence.
   */
  disconnected?(peer: string): void;
}

export interface Endpoint {
  /**
   * Sends to a node in `config.nodes`, or to any endpoint that has sent to this one. It never
   * blocks or throws. Packets to one peer arrive in order and at most once, but may be lost: drop
   * what does not fit in a bounded queue, and the protocol repairs the gap. A connection can stay
   * open and lead nowhere, so once sends have gone unanswered for about a term, dial anew.
   */
  send(to: string, packet: Packet): void;
  /** A likely reason why a node does not answer, to complete an error message. */
  diagnose?(node: string): string | undefined;
  /** Makes a brief attempt to deliver what was sent, then frees every socket and timer. */
  close(): Promise<void>;
}
