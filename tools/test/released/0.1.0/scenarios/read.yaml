title: A read goes up only as far as it must
description: |
  A client asks its L2, which asks its L1, which asks the database. The reply retraces that
  path, and each cache on it keeps the item.

# The default tree: db, two L1s (l1-1, l1-2), and two L2s under each (l2-1-1 ... l2-2-2).
items: { price: 10 }
clients: { alice: l2-1-1, bob: l2-1-2, carol: l2-2-1, dave: l2-2-1 }
show: [read, value]

steps:
  - say: The first read reaches the database. The second stops at the L2.
  - alice: { get: price, expect: { value: 10, source: db } }
  - alice: { get: price, expect: { value: 10, source: l2 } }

  - say: Bob's L2 is empty, but it shares Alice's L1.
  - bob: { get: price, expect: { value: 10, source: l1 } }
  - expect: { node: [l1-2, l2-2-1], lacks: price }

  - say: Two misses at once share one fetch.
  - together:
      - carol: { get: price, expect: { value: 10 } }
      - dave: { get: price, expect: { value: 10 } }

  # So a key that does not exist cannot be used to flood the database.
  - say: That a key is absent is cached like any value.
  - alice: { get: discount, expect: { absent: true, source: db } }
  - alice: { get: discount, expect: { absent: true, source: l2 } }
