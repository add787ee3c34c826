title: A namespace has its own keys and its own clear, and shares tags
items: { k: root }
clients: { app: l2-1-1, other: l2-2-1 }
steps:
  - app: { set: k, to: shop, namespace: shop, tags: t }
  - app: { set: j, to: shop, namespace: shop }
  - app: { set: k, to: inner, namespace: [shop, cart] }
  - app: { set: k, to: longer, namespace: shops }
  - other: { get: k, namespace: [shop, cart], expect: { value: inner } }
  - expect: { node: l2-2-1, namespace: [shop, cart], holds: { k: inner } }
  - app: { keys: true, expect: { keys: [k] } }
  - app: { keys: true, namespace: shop, expect: { keys: [j, k] } }
  - app: { keys: true, namespace: shop, prefix: j, expect: { keys: [j] } }
  - app: { invalidate: t }
  - app: { keys: true, namespace: shop, expect: { keys: [j] } }
  - app: { clear: true, namespace: shop, critical: true }
  - other: { get: k, namespace: [shop, cart], expect: { absent: true } }
  - other: { get: k, namespace: shops, expect: { value: longer } }
  - other: { get: k, expect: { value: root } }
  - app: { clear: true, critical: true }
  - other: { get: k, namespace: shops, expect: { absent: true } }
  - other: { get: k, expect: { absent: true } }
