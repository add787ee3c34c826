const KIB = 1024;
const MIB = 1024 * KIB;

/** A peer that sends a larger frame loses its connection. */
export const MAX_FRAME_BYTES = 16 * MIB;
/** Leaves room for what encryption adds. */
export const MAX_PACKET_BYTES = MAX_FRAME_BYTES - KIB;
/** Packets share a frame up to this size. A larger packet travels alone. */
export const BATCH_BYTES = 256 * KIB;
/** A packet this long gains nothing by waiting for others, and the peer could be working on it. */
export const SCALARS_WORTH_A_FRAME = 128;
export const MAX_PACKETS_PER_FRAME = 4096;
export const MAX_OUTBOX_BYTES = 128 * MIB;
export const MAX_LINGER_MS = 500;

export interface Timing {
  /** How long packets wait for a connection. */
  readonly connectWaitMs: number;
  /** How long packets wait for a peer that takes nothing. By then the protocol ends the link. */
  readonly stallWaitMs: number;
  /** The pause after a connection failed. */
  readonly redialMs: number;
  /** The least pause after a node said that it has no room. Each try costs it a handshake. */
  readonly turnedAwayMs: number;
  /** How often a dialer looks whether its frames have been answered. */
  readonly beatMs: number;
  /** How long a listener's traffic is held at a time while it cannot accept. Links outlast it. */
  readonly brakeMs: number;
  /** How long closing waits for the outboxes, and again for the sockets. */
  readonly lingerMs: number;
  /** When TCP gives up on a host that has vanished. */
  readonly deadHostMs: number;
}

export function timingFor(leaseMs: number): Timing {
  return {
    connectWaitMs: leaseMs / 4,
    stallWaitMs: leaseMs / 2,
    redialMs: Math.min(leaseMs / 40, 250),
    turnedAwayMs: Math.min(leaseMs / 2, 5000),
    beatMs: Math.min(leaseMs / 4, 15_000),
    brakeMs: Math.min(leaseMs / 16, 250),
    lingerMs: Math.ceil(Math.min(leaseMs / 4, MAX_LINGER_MS)),
    deadHostMs: Math.ceil(Math.min(Math.max(leaseMs * 2, 2000), 60_000)),
  };
}
