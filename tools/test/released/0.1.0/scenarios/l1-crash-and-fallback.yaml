title: An L1 crashes, and its L2 falls back to the database
description: |
  An L2 whose L1 is silent attaches to the database. It learns which keys changed meanwhile,
  drops those and keeps the rest. It probes its own L1, and goes home once that is ready.

tree: { shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10, stock: 5 }
clients: { alice: l2-1-1, bob: l2-2-1 }
show: [ready]

steps:
  - alice: { get: price }
  - alice: { get: stock }
  - crash: l1-1
  # No update can reach Alice's L2 now.
  - bob: { set: price, to: 12 }

  - say: The L2 finds a new parent, and stays warm.
  - until: { node: l2-1-1, parent: db }
  - expect: { node: l2-1-1, holds: { stock: 5 }, lacks: price }
  - alice: { get: price, expect: { value: 12, source: db } }

  - say: The L1 recovers, and the L2 returns to it, still warm.
  - recover: l1-1
  - until: { node: l2-1-1, parent: l1-1 }
  - alice: { get: stock, expect: { value: 5, source: l2 } }
