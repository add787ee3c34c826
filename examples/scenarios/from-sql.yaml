title: SQL transactions invalidate through the outbox
description: |
  An entry takes its id when it is written, and shows when its transaction commits. So a lower id
  can appear after a higher one has been drained.

clients: { app: l2-1-1 }

steps:
  - app: { getOrSet: tea, load: 3, tags: ['products.id:1'] }
  - app: { getOrSet: jam, load: 5, tags: ['products.id:2'] }
  - app: { get: tea }
  - sql: { begin: slow, invalidate: 'products.id:1' }
  - sql: { begin: undone, invalidate: products.id:* }
  - sql: { invalidate: 'products.id:2' }
  - sql: { rollBack: undone }

  - say: After sync, the client sees all that has committed.
  - app: { sync: true }
  - app: { getOrSet: jam, load: 6, tags: ['products.id:2'], expect: { value: 6 } }
  - app: { get: tea, expect: { value: 3, source: l2 } }

  - say: Without it, the old value goes within a lease term.
  - sql: { commit: slow }
  - wait: 2s
  - app: { getOrSet: tea, load: 4, tags: ['products.id:1'], expect: { value: 4 } }

  - say: A change that is made while the database role is down waits for it.
  - crash: db
  - sql: { invalidate: 'products.id:1' }
  - recover: db
  - app: { get: tea, critical: true, expect: { absent: true } }
