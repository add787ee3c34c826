items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }
steps:
- start:
    alice: { set: price, to: 12, critical: true }
  as: write
- until: { node: l2-2-1, receives: fence }
  within: 1s
- bob: { get: price }
- await: write
