title: A critical write fences every cache first
description: |
  The database sends a fence down the tree. Each cache drops the value, an L2 acknowledges at
  once, and an L1 does when its L2s have. Only then does the database commit.

tree: { shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }
show: [fence, ack, update]

steps:
  - bob: { get: price, expect: { value: 10 } }

  - say: One slow acknowledgement holds up the commit, which lets us look at the fence.
  - delay: { node: l1-1, message: ack, by: 300ms }
  - start:
      alice: { set: price, to: 12, critical: true, expect: { took: { min: 300ms, max: 320ms } } }
    as: write
  - until: { node: l2-2-1, fences: 1, lacks: price }

  # There are no key locks. The read is not blocked, and its answer is not kept.
  - say: A read of a fenced key goes to the database.
  - bob: { get: price, expect: { value: 10, source: db } }
  - expect: { node: l2-2-1, lacks: price }

  - say: The update lifts the fence, and refills the caches that held the key.
  - await: write
  - until: { node: l2-2-1, fences: 0, holds: { price: 12 } }
  - bob: { get: price, expect: { value: 12, source: l2 } }
