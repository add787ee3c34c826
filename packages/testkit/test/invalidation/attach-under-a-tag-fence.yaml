title: An attach lists the tags that are fenced
tree: { shape: { l1: 1, l2PerL1: 2 } }
clients: { reader: l2-1-1, writer: db }
steps:
  - writer: { set: k, to: old, tags: t }
  - crash: [l2-1-1, l2-1-2]
  - delay: { node: l2-1-1, message: invalidation, by: 100ms }
  - together:
      - writer: { invalidate: t, critical: true }
      - sequence:
          - wait: 50ms
          - recover: l2-1-1
          - reader: { get: k, expect: { value: old } }
  - reader: { get: k, expect: { absent: true } }
