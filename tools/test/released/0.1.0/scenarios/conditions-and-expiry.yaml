title: Conditional writes, and keys that expire
description: |
  The database judges a write's condition, and deletes an expired key as an ordinary write,
  so both take their place in the one order of versions. Alice's L2 is inside her process.

tree: { shape: { l1: 1, l2PerL1: 1 } }
clients:
  alice: { via: l1-1, embed: true }
  bob: l2-1-1

steps:
  - say: Version 0 means "only if absent", so only one client gets the lock.
  - alice: { set: lock, to: alice, ifVersion: 0, ttl: 1s, expect: { version: 1 } }
  - bob: { set: lock, to: bob, ifVersion: 0, expect: { error: CONFLICT } }
  - alice: { get: lock, expect: { value: alice, source: db } }
  - alice: { get: lock, expect: { value: alice, source: l2, took: { max: 0ms } } }

  - say: The lock expires everywhere, with no call from anybody.
  - until: { node: [db, alice.l2], lacks: lock }
  - bob: { set: lock, to: bob, ifVersion: 0, expect: { version: 3 } }

  - say: Alice's version is out of date, so she cannot delete Bob's lock.
  - alice: { delete: lock, ifVersion: 1, expect: { error: CONFLICT } }
  - bob: { delete: lock, ifVersion: 3 }
