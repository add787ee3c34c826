title: An L1 crashes during a critical write
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }
steps:
  - bob: { get: price, expect: { value: 10, source: db } }
  - crashAt: { node: l1-2, message: fence }
  - alice: { set: price, to: 12, critical: true, expect: { took: { min: 1.5s, max: 2.1s } } }
  - bob: { get: price, expect: { value: 12 } }
