title: A critical write aborts rather than wait
description: |
  With "onSilence: abort" the database gives up after half a lease term. It writes nothing, and
  lifts the fence.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 2 } }
items: { price: 10 }
clients: { alice: l2-1-1 }
show: [fence, ack, lift]

steps:
  - alice: { get: price, expect: { value: 10 } }

  - say: One L2 is frozen, as in a long garbage collection.
  - pause: l2-1-2
    as: freeze
  - alice:
      set: price
      to: 12
      critical: true
      onSilence: abort
      expect: { error: ABORTED, took: { min: 1s, max: 1.1s } }
  - alice: { get: price, expect: { value: 10 } }

  - say: Once every cache answers again, the same write goes through.
  - end: freeze
  - settle
  - alice: { set: price, to: 12, critical: true, onSilence: abort, expect: { version: 2 } }
