title: Under a tag's fence a cache stores no value with that tag, and hits on others go on
clients: { reader: l2-1-1, writer: db }
steps:
  - writer: { set: k, to: old, tags: t }
  - writer: { set: other, to: 1, tags: u }
  - reader: { get: other }
  - pause: { node: l2-2-2, duration: 300ms }
  - delay: { node: l2-1-1, message: invalidation, by: 100ms }
  - start: { writer: { invalidate: t, critical: true } }
    as: invalidation
  - until: { node: l2-1-1, sends: ack }
  - reader: { get: k, expect: { value: old, source: db } }
  - expect: { node: [l1-1, l2-1-1], lacks: k }
  - reader: { get: other, expect: { value: 1, source: l2 } }
  - await: invalidation
  - reader: { get: k, expect: { absent: true } }
