const KIB = 1024;
const MIB = 1024 * KIB;

/** The bound on every queue and table. docs/deployment.md says what happens past each. */
export const LIMITS = {
  /** As stored. A longer key is kept as its first KiB and a hash. */
  keyBytes: KIB + 64,
  /** The slack is for quotes and tags, so that a string or a Buffer of exactly 4 MiB fits. */
  valueBytes: 4 * MIB + 64,
  tagBytes: KIB,
  tagsPerValue: 128,
  tagsPerInvalidation: 1024,
  /** The names of a namespace and those around it. A long key's first KiB must hold them whole. */
  namespaceBytes: 512,
  callsPerClient: 65_536,
  writeBytesPerClient: 64 * MIB,
  watchesPerClient: 65_536,
  /** Writes that a client has given up while an earlier one is still in flight. */
  abandonedWrites: 1024,
  /** Keys that one client is refreshing ahead, or has just failed to. */
  refreshesPerClient: 1024,
  /** Keys with an exclusive loader. For any further key, everybody loads. */
  claims: 16_384,
  linksPerParent: 4096,
  /** Counted for reads and for writes apart, so that a flood of reads leaves room to write. */
  requestsPerNode: 262_144,
  readBytesPerNode: 64 * MIB,
  writeBytesPerNode: 256 * MIB,
  /** Sent to a child, which has not yet said that it received them. */
  unreceivedBytesPerChild: 128 * MIB,
  /** Values sent in reply to one child's reads, and not yet received. Further reads wait. */
  replyWindowBytes: 4 * MIB,
  /** Values up to this size wait apart from larger ones, and so never behind many of those. */
  modestReplyBytes: 64 * KIB,
  /** A value this small is sent even past the window. Its read would take as much room to wait. */
  unpacedReplyBytes: 256,
  /** A batch is closed once it passes this, which keeps a packet well below 8 MiB. */
  batchBytes: 256 * KIB,
  /** A burst travels in parts, so that both ends of a link work at once. */
  batchMessages: 256,
  /** Keys and scopes fenced. All travel in one `attached` message. Later ones wait their turn. */
  fences: 1024,
  changeLogEntries: 65_536,
  /** A child that missed more key text than this starts cold instead. */
  catchUpBytes: MIB,
  /** What the store keeps of that log, for the next owner. */
  storedLogBytes: 4 * MIB,
  /** Also the most clients whose receipts one load fetches. */
  readsPerLoad: 256,
  bytesPerLoad: 8 * MIB,
  writesPerCommit: 4096,
  /** Each for the values that it writes, those that it drops, and those that replace each other. */
  bytesPerCommit: 8 * MIB,
  expiredPerSweep: 1024,
  rowsPerWalk: 256,
  /** What an inspection or a snapshot takes from a node at once. */
  itemsPerPage: 512,
  bytesPerPage: 256 * KIB,
  deletionsKept: 100_000,
  /** Past either, a drain of the outbox invalidates every tagged value. */
  entriesPerDrain: 8192,
  bytesPerDrain: MIB,
  /** Of invalidations whose rows are not yet gone, and again of those kept to judge conditions. */
  markBytes: 16 * MIB,
  marksPerSweep: 4096,
} as const;
