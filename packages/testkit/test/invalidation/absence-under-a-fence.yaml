title: A cache vouches for no absence while a tag's fence is up
description: A hit at the old position would let the second call take the value of the first one's loader.
clients: { app: l2-1-1, writer: db }
steps:
  - start: { app: { getOrSet: k, load: old, tags: t, hold: slow } }
  - until: { loading: slow }
  - delay: { node: l2-1-1, message: invalidation, by: 100ms }
  - writer: { invalidate: t, critical: true }
  - together:
      - app: { getOrSet: k, load: new, tags: t, expect: { value: new } }
      - sequence: [wait: 10ms, release: slow]
