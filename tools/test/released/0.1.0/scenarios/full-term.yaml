title: An L1 that is cut off keeps renewing its L2's lease
description: |
  The database outwaits only the lease that it gave the L1. What the L1 grants in the half term
  before it notices the silence must not reach past that.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 1 } }
items: { price: 10 }
# An embedded L2 has a client that cannot leave it.
clients: { reader: { via: l1-1, embed: true }, writer: db }

steps:
  - reader: { get: price, expect: { value: 10 } }
  - cut: { from: db, to: [l1-1, reader.l2] }
  - writer: { set: price, to: 12, critical: true }
  - together:
      - reader: { get: price, expect: { value: 12 } }
      - sequence: [wait: 100ms, heal]
