items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }
steps:
- alice: { get: price, critical: true }
- alice: { set: price, to: 12, ttl: 5s, expect: { version: 2 } }
- alice: { delete: price, ifVersion: 1, expect: { error: CONFLICT } }
