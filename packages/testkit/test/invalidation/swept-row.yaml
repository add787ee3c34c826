title: A swept row leaves a sign that its key changed
description: The load has no tag, so only the deletion that the sweep left can keep its value out.
clients: { a: l2-1-1, b: l2-2-1 }
steps:
  - start: { a: { getOrSet: k, load: old, hold: slow, expect: { value: old } } }
    as: load
  - until: { loading: slow }
  - b: { set: k, to: new, tags: t }
  - b: { invalidate: t }
  - wait: 3s
  - release: slow
  - await: load
  - a: { get: k, critical: true, expect: { absent: true } }
