title: A grant arrives late, and is the last
description: |
  The database counts the lease from when it granted it. If the cache counted from the grant's
  arrival, it would still be serving after the database had stopped waiting for it.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 1 } }
items: { price: 10 }
clients: { reader: { via: db, embed: true }, writer: db }

steps:
  - reader: { get: price, expect: { value: 10 } }
  - stall: { from: db, to: reader.l2, oneWay: true, duration: 700ms }
  - until: { node: db, receives: renew, from: reader.l2 }
  - cut: { from: reader.l2, to: db, oneWay: true }
  - until: { node: reader.l2, receives: grant }
  - cut: { from: db, to: reader.l2, oneWay: true }
  - writer: { set: price, to: 12, critical: true }
  - together:
      - reader: { get: price, expect: { value: 12 } }
      - sequence: [wait: 100ms, heal]
