title: An L2 crashes, and its client fails over
description: |
  The L2 dies with the confirmation of a write in its hands. The client cannot know whether the
  write was committed, so it sends it again through another L2. It is committed only once.

tree: { shape: { l1: 1, l2PerL1: 2 } }
items: { price: 10 }
clients: { alice: l2-1-1 }
show: [write, written]

steps:
  - alice: { get: price, expect: { value: 10 } }

  - say: Half a lease term of silence ends the link. The database answers the retry from its record.
  - crashAt: { node: l2-1-1, message: written, when: before }
  - alice: { set: price, to: 12, expect: { version: 2, took: { min: 900ms, max: 1.1s } } }
  - expect: { node: db, position: 2 }
  - alice: { get: price, expect: { value: 12, source: l1 } }

  - say: A crashed cache comes back with nothing but its place in the tree.
  - recover: l2-1-1
  - until: { node: l2-1-1, parent: l1-1 }
  - expect: { node: l2-1-1, lacks: price }
