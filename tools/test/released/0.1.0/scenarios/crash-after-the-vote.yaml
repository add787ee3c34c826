title: An L2 crashes after it votes on a critical write
description: |
  A vote says that the cache has dropped the old value, and a crash cannot undo that. Nobody
  waits, and the cache has no decision to recover. Compare crash-before-the-vote.yaml.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 2 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-1-2 }
show: [fence, ack, update]

steps:
  - bob: { get: price, expect: { value: 10 } }
  - crashAt: { node: l2-1-2, message: fence, when: after, recoverAfter: 300ms }
  - alice: { set: price, to: 12, critical: true, expect: { took: { max: 10ms } } }

  - say: The L2 missed the update. It comes back empty, so that does no harm.
  - until: { node: l2-1-2, parent: l1-1 }
  - expect: { node: l2-1-2, fences: 0, lacks: price }
  - bob: { get: price, expect: { value: 12 } }
