title: Every kind of call and of JSON value, with an expiry, a deletion and a retry
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1, carol: { via: l1-1, embed: true } }
steps:
  - alice: { set: '', to: null }
  - alice: { set: "a\0b", to: "tea \0 é 🍵" }
  - alice: { set: nested, to: { list: [1, -0.5, true, false, null, ''], inner: {} } }
  - alice: { set: lasting, to: [], ttl: 1h }
  - alice: { set: brief, to: 0, ttl: 1s }
  - bob: { get: '', expect: { value: null } }
  - bob: { get: "a\0b", after: alice }
  - carol: { get: nested, critical: true }
  - carol: { get: brief, expect: { value: 0 } }
  - bob: { set: price, to: 11, ifVersion: 1, critical: true }
  - alice: { set: price, to: 99, ifVersion: 1, expect: { error: CONFLICT } }
  - bob: { delete: nested }
  - wait: 2s
  - carol: { get: brief, expect: { absent: true } }
  - carol: { get: nested, expect: { absent: true } }
  - crashAt: { node: l2-1-1, message: written, recoverAfter: 3s }
  - alice: { set: price, to: 12 }
  - bob: { get: price, critical: true, expect: { value: 12 } }
  - settle
