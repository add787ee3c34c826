title: A bounded store evicts what can be loaded again
description: |
  Each of these values counts for about 75 bytes, so three fit. One that was set with neither tags
  nor a time to live is there to be kept.

tree: { maxStoreBytes: 250 }
clients: { app: l2-1-1 }

steps:
  - app: { set: a, to: kept }
  - app: { getOrSet: b, load: first }
  - app: { getOrSet: c, load: second }

  - say: The oldest loaded value makes room.
  - app: { set: d, to: kept }
  - until: { node: db, lacks: b, holds: { a: kept, c: second } }
  - app: { set: e, to: kept }
  - until: { node: db, lacks: c }

  - say: Now only kept values are left.
  - app: { set: f, to: kept, expect: { error: OVERLOADED } }
  - app: { delete: a }
  - app: { set: f, to: kept }
  - app: { keys: true, expect: { keys: [d, e, f] } }
