title: A standby that takes over does not know who holds a lease
description: |
  An L2 that is cut off still serves on a lease that goes back to the old owner. No fence can
  reach it, so the new owner's critical write has to wait for a term.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 2, standbys: 1 } }
items: { price: 10 }
clients: { reader: l2-1-1, writer: db }

steps:
  - reader: { get: price, expect: { value: 10 } }
  - cut: { from: l2-1-1, to: [l1-1, db, db-2] }
  - cut: { from: l1-1, to: [db, db-2] }
  - crash: db
  - expect: { node: l2-1-1, holds: { price: 10 }, leased: true }
  - writer: { set: price, to: 12, critical: true }
  - reader: { get: price, expect: { value: 12 } }
