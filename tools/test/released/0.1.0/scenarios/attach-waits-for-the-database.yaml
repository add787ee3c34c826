title: Why an L1 asks the database before it takes an L2
description: |
  An L2 confirms a write through the database and restarts, while its L1 hears nothing. That L1
  has a valid lease and an old value. If it let the L2 attach at once, a new client there would
  read a value older than one that this same L2 has confirmed.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-1-1 }

steps:
  - alice: { get: price, expect: { value: 10 } }

  - say: The L2 falls back to the database.
  - cut: { from: l1-1, to: l2-1-1 }
    as: apart
  - until: { node: l2-1-1, parent: db }

  - say: It confirms a write that the L1 does not hear of, and restarts.
  - stall: { from: db, to: l1-1, oneWay: true, duration: 400ms }
  - alice: { set: price, to: 12 }
  - crash: l2-1-1
  - end: apart
  - recover: l2-1-1
  - until: { node: l1-1, receives: attach, from: l2-1-1 }
  - expect: { node: l1-1, holds: { price: 10 }, leased: true }

  # Alice has seen version 2 and would refuse anything older. Bob has seen nothing.
  - say: The L1 answers the attach only after a round trip, which brings the update first.
  - connect: bob
  - bob: { get: price, expect: { value: 12 } }
