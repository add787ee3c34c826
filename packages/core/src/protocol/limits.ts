const KIB = 1024;
const MIB = 1024 * KIB;

/** The bound on every queue and table. docs/deployment.md says what happens past each. */
export const LIMITS = {
  keyBytes: KIB,
  valueBytes: MIB,
  callsPerClient: 65_536,
  writeBytesPerClient: 64 * MIB,
  watchesPerClient: 65_536,
  /** Writes that a client has given up while an earlier one is still in flight. */
  abandonedWrites: 1024,
  linksPerParent: 4096,
  /** Counted for reads and for writes apart, so that a flood of reads leaves room to write. */
  requestsPerNode: 262_144,
  writeBytesPerNode: 256 * MIB,
  /** Sent to a child, which has not yet said that it received them. */
  unreceivedBytesPerChild: 128 * MIB,
  /** Past this much, large replies are refused, which leaves the link room for everyone else's. */
  unreceivedBytesForReplies: 64 * MIB,
  smallReplyBytes: KIB,
  /** A batch is closed once it passes this, which keeps a packet well below 8 MiB. */
  batchBytes: 256 * KIB,
  /** A burst travels in parts, so that both ends of a link work at once. */
  batchMessages: 256,
  /** Every fence that is up travels in one `attached` message. Later ones wait their turn. */
  fences: 1024,
  changeLogEntries: 65_536,
  /** A child that missed more key text than this starts cold instead. */
  catchUpBytes: MIB,
  readsPerLoad: 256,
  writesPerCommit: 4096,
  bytesPerCommit: 16 * MIB,
  deletionsKept: 100_000,
} as const;
