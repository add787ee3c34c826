title: An L1 crashes during a critical write
description: |
  The fence goes down, but l1-2 dies before it passes the fence on. Its L2 may still be
  serving the old price, so the database waits until l1-2's lease has run out. An L1 never
  grants more than is left of its own lease, so by then the L2's has run out too.

tree: { lease: 2s, shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }
show: [fence, ack, update]

steps:
  - bob: { get: price, expect: { value: 10, source: db } }

  - say: The fence goes down, and one L1 never acknowledges it.
  - crashAt: { node: l1-2, message: fence, when: before }
  - start:
      alice: { set: price, to: 12, critical: true, expect: { took: { min: 1.5s, max: 2.1s } } }
    as: write
  - until: { node: l1-2, up: false }

  # Nothing has been committed, so the old value is still the right one.
  - say: Bob's L2 has heard of no fence. This is why the database must wait.
  - bob: { get: price, expect: { value: 10, source: l2 } }

  - say: The L1 stays silent, its lease runs out, and the commit follows.
  - await: write
  - bob: { get: price, expect: { value: 12 } }

  - say: The L1 comes back, and its L2 goes home.
  - recover: l1-2
  - until: { node: l2-2-1, parent: l1-2 }
