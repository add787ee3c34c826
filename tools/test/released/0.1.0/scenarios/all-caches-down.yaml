title: Every cache crashes at once
description: |
  Caches hold nothing that the database does not, so nothing is lost. Calls fail by their
  deadlines while there is no L2, and one L2 is enough to serve again.

tree: { lease: 2s, shape: { l1: 2, l2PerL1: 1 } }
items: { price: 10 }
clients: { alice: l2-1-1 }

steps:
  - alice: { set: price, to: 12 }
  - crash: [l1-1, l1-2, l2-1-1, l2-2-1]

  # The first write left on a link that seemed alive. The second never left the client.
  - say: A write is reported as not written only when that is certain.
  - alice: { set: price, to: 13, timeout: 1.5s, expect: { error: OUTCOME_UNKNOWN } }
  - alice: { set: price, to: 14, timeout: 500ms, expect: { error: UNAVAILABLE } }

  - say: One L2 comes back. With both L1s down, it attaches to the database.
  - recover: l2-2-1
  - alice: { get: price, expect: { value: 12, source: db } }
  - alice: { set: price, to: 15, critical: true }

  - say: The others come back, and the tree takes its shape again.
  - heal
  - settle
  - expect: { node: l2-2-1, parent: l1-2, holds: { price: 15 } }
