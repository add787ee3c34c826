title: A backlog invalidates every tagged value, and no other
items: { kept: 1 }
clients: { app: l2-1-1 }
steps:
  - app: { getOrSet: k, load: old, tags: unrelated }
  - sequence: [sql: { invalidate: t }]
    times: 8200
  - app: { sync: true }
  - app: { get: k, expect: { absent: true } }
  - app: { get: kept, expect: { value: 1 } }
  - wait: 1s
  - app: { getOrSet: k, load: new, tags: unrelated }
  - app: { sync: true }
  - app: { get: k, expect: { value: new } }
