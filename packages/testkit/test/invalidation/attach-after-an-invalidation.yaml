title: An attach lists the tags that were invalidated meanwhile
clients: { reader: l2-1-1, writer: db }
steps:
  - writer: { set: k, to: old, tags: t }
  - writer: { set: other, to: 1, tags: u }
  - reader: { get: k }
  - reader: { get: other }
  - drop: { node: l2-1-1, message: invalidation }
  - writer: { invalidate: t }
  - wait: 3s
  - reader: { get: k, expect: { absent: true } }
  - reader: { get: other, expect: { value: 1, source: l2 } }
