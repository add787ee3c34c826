import type { Duration } from '../config/duration.ts';
import type { MessageType } from '../protocol/messages.ts';

/** The next message that fits. */
export interface MessageMatch {
  /** The node or client that it arrives at. */
  readonly node: string;
  /** By default, any type, any key and any sender. */
  readonly message?: MessageType;
  readonly key?: string;
  readonly from?: string;
}

export interface CrashPoint extends MessageMatch {
  /**
   * `before` (the default) or `after` the node handles the message; `during` that, once it has
   * sent `sent` messages; or while it is `sending` such messages itself, once `sent` have left.
   */
  readonly when?: 'before' | 'during' | 'after' | 'sending';
  /** 1 by default. If the node sends fewer in that step, it crashes after the last. */
  readonly sent?: number;
  /** By default the node stays down until `recover`. */
  readonly recoverAfter?: Duration;
}

export interface Lasting {
  /** By default the fault lasts until it is ended. */
  readonly duration?: Duration;
}

export interface LinkFaultOptions extends Lasting {
  /** Affect only the messages from the first node to the second. */
  readonly oneWay?: boolean;
}

export interface Fault {
  /** False while the fault is still waiting for its message. */
  readonly fired: boolean;
  /** Ends the fault, or disarms it. */
  end(): void;
}

/** Faults among the nodes and clients of one tree, on any transport. */
export interface Faults {
  crashAt(point: CrashPoint): Fault;
  /** Holds one message back. Those behind it on its way wait too, as they would on TCP. */
  delay(match: MessageMatch & { readonly by: Duration }): Fault;
  drop(match: MessageMatch): Fault;
  /** Loses every message between two nodes. */
  cut(from: string, to: string, options?: LinkFaultOptions): Fault;
  /** Holds every message between two nodes, and delivers them all at the end. */
  stall(from: string, to: string, options?: LinkFaultOptions): Fault;
  /** The node handles nothing, while its clock runs on. */
  pause(node: string, options?: Lasting): Fault;
  /** Runs the node's clock at `rate` times the true one, from 0.99 to 1.01. */
  skew(node: string, rate: number, options?: Lasting): Fault;
  /** Ends or disarms all of the above. Crashed nodes stay as they are. */
  heal(): void;
}
