title: A sync that finds the outbox empty still covers what a poll has just taken
clients: { reader: l2-1-1, syncer: l2-2-1 }
steps:
  - reader: { getOrSet: k, load: old, tags: t }
  - reader: { get: k, expect: { value: old } }
  - delay: { node: l2-1-1, message: invalidation, by: 300ms }
  - sql: { invalidate: t }
  - until: { node: db, sends: invalidation }
  - syncer: { sync: true }
  - reader: { get: k, after: syncer, expect: { absent: true } }

  - say: A critical one waits for every cache.
  - reader: { getOrSet: k, load: newer, tags: t }
  - reader: { get: k, expect: { value: newer } }
  - delay: { node: l2-1-1, message: invalidation, by: 300ms }
  - sql: { invalidate: t }
  - until: { node: db, sends: invalidation }
  - syncer: { sync: true, critical: true }
  - reader: { get: k, expect: { absent: true } }
