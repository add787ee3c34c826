title: Invalidations that wait behind tagged writes share one round of votes
hop: 10ms
clients: { a: db, b: db, c: db, d: db, e: db, f: db, g: db }
steps:
  - start: { a: { invalidate: t, critical: true } }
  - until: { node: db, sends: fence }
  - together:
      - b: { set: b, to: 1, tags: t }
      - c: { invalidate: t, critical: true }
      - d: { set: d, to: 1, tags: t }
      - e: { invalidate: t, critical: true }
      - f: { set: f, to: 1, tags: t }
      - g: { invalidate: t, critical: true, expect: { took: { max: 100ms } } }
