title: The database role extends its lease only once a drain has gone down
description: |
  A cache attaches after an outside commit. If it were answered before the drain, and the role died
  as it sent the invalidation, the cache's lease would reach more than a term past that commit.
tree: { nodes: { db: {} } }
clients: { app: { via: db, embed: true } }
steps:
  - app: { getOrSet: k, load: old, tags: t }
  - app: { get: k, expect: { value: old } }
  - drop: { node: app.l2, message: grant }
  - wait: 300ms
  # The next grant shows the gap, and so brings on the attach, late between two polls.
  - delay: { node: app.l2, message: grant, by: 200ms }
  - wait: 210ms
  - crashAt: { node: db, message: invalidation, when: sending, sent: 0 }
    mayNotFire: true
  - sql: { invalidate: t }
  - wait: 2.05s
  - app: { get: k, expect: { absent: true } }
