title: A write with a fenced tag commits after the invalidation
description: The cache holds the key untagged, so it acknowledges the fence and keeps its copy.
items: { k: first }
clients: { reader: l2-1-1, invalidator: db, writer: db }
steps:
  - reader: { get: k }
  - pause: { node: l2-2-2, duration: 200ms }
  - start: { invalidator: { invalidate: t, critical: true, expect: { version: 2 } } }
    as: invalidation
  - until: { node: l2-1-1, sends: ack }
  - delay: { node: l2-1-1, message: update, by: 400ms }
  - start: { writer: { set: k, to: second, tags: t, expect: { version: 3 } } }
  - await: invalidation
  - reader: { get: k, expect: { value: first } }
  - settle
  - reader: { get: k, expect: { value: second } }
