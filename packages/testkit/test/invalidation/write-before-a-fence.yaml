title: A tag's fence goes down after every earlier write with that tag
items: { k: first }
clients: { reader: l2-1-1, writer: db }
steps:
  - reader: { get: k }
  - delay: { node: l2-1-1, message: update, by: 200ms }
  - delay: { node: l2-1-1, message: invalidation, by: 200ms }
  - together:
      - writer: { set: k, to: second, tags: t, expect: { version: 2 } }
      - writer: { invalidate: t, critical: true, expect: { version: 3 } }
  - reader: { get: k, expect: { absent: true } }
