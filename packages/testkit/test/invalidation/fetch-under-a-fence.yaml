title: Under a tag's fence no miss joins a fetch already sent
clients: { early: l2-1-1, late: l2-1-1, writer: db }
steps:
  - writer: { set: k, to: old, tags: t }
  - pause: { node: l2-2-2, duration: 100ms }
  - start: { writer: { invalidate: t, critical: true } }
    as: invalidation
  - until: { node: l2-1-1, sends: ack }
  - delay: { node: l2-1-1, message: value, by: 300ms }
  - start: { early: { get: k, expect: { value: old } } }
  - await: invalidation
  - late: { get: k, expect: { absent: true } }
