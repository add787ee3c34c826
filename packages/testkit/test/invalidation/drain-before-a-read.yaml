title: A read at the database first applies the outbox, as one write
clients: { app: l2-1-1 }
steps:
  - app: { getOrSet: a, load: old a, tags: t }
  - app: { getOrSet: b, load: old b, tags: u }
  - sql: { invalidate: t }
  - sql: { invalidate: u }
  - app: { get: a, critical: true, expect: { absent: true } }
  - expect: { node: db, position: 3, lacks: [a, b] }
