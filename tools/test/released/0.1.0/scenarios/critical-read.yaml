title: A critical read always reaches the database
description: |
  A plain write does not wait for the caches, so a plain read may miss it for a while. A critical
  read cannot, and neither can a read that carries the writer's token.

tree: { shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-2-1, carol: l2-2-1 }

steps:
  - bob: { get: price, expect: { value: 10, source: db } }
  - bob: { get: price, critical: true, expect: { value: 10, source: db } }

  - say: The update is slow to reach Bob's L2, whose lease still lets it answer.
  - stall: { from: l1-2, to: l2-2-1, oneWay: true, duration: 500ms }
  - alice: { set: price, to: 12 }
  - bob: { get: price, expect: { value: 10, source: l2 } }

  # Their replies travel the stalled link too, so they are late. They are never wrong.
  - say: These two reads go past the stale copy.
  - together:
      - bob: { get: price, critical: true, expect: { value: 12, source: db } }
      - carol: { get: price, after: alice, expect: { value: 12, source: db } }
