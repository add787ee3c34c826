title: A cache that is cut off stops answering
description: |
  Bob and his L2 lose the rest of the tree. The L2 serves what it has while its lease lasts, and
  then nothing. It would rather be unavailable than more than one lease term out of date.

tree: { lease: 2s, shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }

steps:
  - bob: { get: price, expect: { value: 10 } }
  - cut: { from: [bob, l2-2-1], to: [db, l1-2, l2-1-1] }
  - alice: { set: price, to: 12 }

  - say: Within the lease term, a plain read may miss a plain write.
  - bob: { get: price, expect: { value: 10, source: l2 } }

  - say: After it, the old value is still in memory, but is not served.
  - until: { node: l2-2-1, leased: false }
  - expect: { node: l2-2-1, holds: { price: 10 } }
  - bob: { get: price, timeout: 500ms, expect: { error: UNAVAILABLE } }

  - say: The partition heals.
  - heal
  - bob: { get: price, expect: { value: 12 } }
  - settle
