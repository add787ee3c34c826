title: A restarted L1 has forgotten an L2 that still holds its lease
description: |
  The L1 comes back with no leaseholders, and acknowledges a fence at once. The database has to
  outwait the lease of the L1's earlier link too, since the L2 is still running on that.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 2 } }
items: { price: 10 }
clients: { reader: l2-1-1, writer: db }

steps:
  - reader: { get: price, expect: { value: 10 } }
  - cut: { from: l2-1-1, to: [l1-1, db] }
  - crash: l1-1
  - recover: l1-1
  - until: { node: l1-1, parent: db }
  - expect: { node: l2-1-1, holds: { price: 10 }, leased: true }
  - writer: { set: price, to: 12, critical: true }
  - reader: { get: price, expect: { value: 12 } }
