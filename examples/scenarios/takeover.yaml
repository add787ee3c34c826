title: A standby takes over, and the caches stay warm
description: |
  The owner of the store dies between storing a write and telling anybody. The standby takes the
  store at once, and its log tells the caches what they have missed. Then the new owner hangs.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 1, standbys: 1 } }
items: { price: 10, stock: 5 }
clients: { alice: l2-1-1 }

steps:
  - alice: { get: price, expect: { value: 10 } }
  - alice: { get: stock, expect: { value: 5 } }
  - expect: { node: db-2, standby: true }

  - say: The write is confirmed by the new owner, and only the key that changed is dropped.
  - crashAt: { node: owner, message: update, when: sending, sent: 0 }
  - alice: { set: price, to: 12, expect: { version: 3, took: { max: 2s } } }
  - expect: { node: db-2, owns: true }
  - expect: { node: [l1-1, l2-1-1], holds: { stock: 5 } }
  - alice: { get: price, expect: { value: 12 } }

  - say: The old owner comes back as a standby.
  - recover: db
  - until: { node: db, standby: true }

  - say: An owner that hangs loses the store after a term and a half.
  - pause: owner
    as: hang
  - alice: { set: price, to: 13, expect: { version: 4, took: { min: 2s, max: 6s } } }
  - until: { node: l1-1, parent: db }
  - end: hang
  - until: { node: db-2, standby: true }
  - expect: { node: owner, holds: { price: 13 } }
