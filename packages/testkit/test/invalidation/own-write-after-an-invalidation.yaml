title: A client's invalidation never deletes a key after that client's later write of it
description: Another client's tagged write is still fencing, and must not come between the two.
clients: { a: db, b: db }
steps:
  - pause: { node: l2-2-2, duration: 100ms }
  - start: { b: { set: k, to: tagged, tags: t, critical: true } }
  - until: { node: db, sends: fence }
  - together:
      - a: { invalidate: t, critical: true }
      - a: { set: k, to: later, expect: { version: 3 } }
  - b: { get: k, expect: { value: later } }

  - pause: { node: l2-2-2, duration: 100ms }
  - start: { b: { set: k, to: plain, critical: true } }
  - until: { node: db, sends: fence }
  - together:
      - a: { clear: true, critical: true, expect: { version: 5 } }
      - a: { delete: k, expect: { version: 6 } }
