title: An invalidation that matched nothing still keeps older values out
clients: { a: l2-1-1, b: l2-2-1 }
steps:
  - a: { token: before }
  - start: { a: { getOrSet: k, load: old, tags: 'row:1', hold: slow } }
    as: load
  - until: { loading: slow }
  - b: { invalidate: 'row:*' }
  - wait: 3s
  - release: slow
  - await: load
  - a: { get: k, critical: true, expect: { absent: true } }
  - a: { set: k, to: old, tags: 'row:1', since: before, expect: { error: CONFLICT } }
  - a: { set: j, to: fine, tags: unrelated, since: before }

  - say: A new database role has only the store to go by.
  - crash: db
  - recover: db
  - a: { set: k, to: old, tags: 'row:1', since: before, expect: { error: CONFLICT } }
  - a: { token: later }
  - a: { set: k, to: new, tags: 'row:1', since: later }
