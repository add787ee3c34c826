title: An L2 crashes before it votes on a critical write
description: |
  Its L1 cannot tell a dead L2 from one that is cut off and still answering. So it holds its own
  vote until that L2's lease has run out. Compare crash-after-the-vote.yaml.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 2 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-1-2 }
show: [fence, ack, update]

steps:
  - bob: { get: price, expect: { value: 10 } }
  - crashAt: { node: l2-1-2, message: fence, when: before }
  # Whatever has crashed, a critical write waits for one lease term at most.
  - alice: { set: price, to: 12, critical: true, expect: { took: { min: 1.5s, max: 2.1s } } }
  - bob: { get: price, expect: { value: 12 } }
