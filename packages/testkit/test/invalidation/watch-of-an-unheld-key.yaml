title: A watch hears of an invalidation although no cache holds its key
tree: { cache: { maxEntries: 1 } }
items: { other: 1, another: 2 }
clients: { watcher: l2-1-1, writer: db }
steps:
  - writer: { set: k, to: old, tags: t }
  - watcher: { watch: k, as: news }
  - until: { watch: news, value: old }
  - sequence: [watcher: { get: other }, watcher: { get: another }]
    times: 3
  - expect: { node: [l1-1, l2-1-1], lacks: k }
  - writer: { invalidate: t }
  - until: { watch: news, absent: true }
    within: 100ms
  - writer: { set: k, to: new, ifVersion: 3, expect: { error: CONFLICT } }
  - writer: { set: k, to: new, ifVersion: 0 }
  - until: { watch: news, value: new }
