title: A write updates the caches that hold the key
description: |
  A write goes up to the database, which commits it and sends the update to every cache.
  Only those that already hold the key store the new value.

tree: { shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1 }
show: [write, update, written]

steps:
  - bob: { get: price, expect: { value: 10 } }

  - say: The confirmation comes down the same links as the update, behind it.
  - alice: { set: price, to: 12, expect: { version: 2 } }
  - until: { node: [l1-2, l2-2-1], holds: { price: 12 } }
  # Writing a key is no sign that anybody here will read it.
  - expect: { node: [l1-1, l2-1-1], lacks: price, position: 2 }
  - bob: { get: price, expect: { value: 12, source: l2 } }

  - say: A delete is a write of absence.
  - alice: { delete: price }
  - until: { node: l2-2-1, knowsAbsent: price }
  - bob: { get: price, expect: { absent: true, source: l2 } }
