title: The database restarts, and has forgotten its leases
description: |
  The database role dies between storing a write and telling anybody. It comes back with its
  store, but does not know who holds a lease, so it commits no critical write for one term.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 1 } }
items: { price: 10, stock: 5 }
clients: { alice: l2-1-1 }

steps:
  - alice: { get: stock, expect: { value: 5 } }

  - say: The write is resent, and confirmed from the record that was stored with it.
  - crashAt: { node: db, message: update, when: sending, sent: 0, recoverAfter: 100ms }
  - alice: { set: price, to: 12, expect: { version: 3 } }
  # A new epoch has no log of what changed before it, so every cache starts cold.
  - expect: { node: [l1-1, l2-1-1], lacks: stock }

  - say: Every cache acknowledges the fence at once, and still the database waits.
  - alice: { set: price, to: 13, critical: true, expect: { took: { min: 1.5s, max: 2.1s } } }
