title: A critical sync outwaits the lease of a cache that is cut off
clients: { reader: { via: l1-1, embed: true }, syncer: db }
steps:
  - reader: { getOrSet: k, load: old, tags: t }
  - reader: { get: k, expect: { value: old } }
  - cut: { from: reader.l2, to: [l1-1, l1-2, db] }
  - sql: { invalidate: t }
  - syncer: { sync: true, critical: true, expect: { took: { min: 1s } } }
  - reader: { get: k, timeout: 100ms, expect: { error: UNAVAILABLE } }
