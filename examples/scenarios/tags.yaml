title: One invalidation takes every value with a tag
description: |
  It is one write with one version. It also keeps out a value that is still being loaded, since
  that may have been made from the old data.

clients: { alice: l2-1-1, bob: l2-2-1 }
show: [invalidation]

steps:
  - alice: { set: price, to: 10, tags: ['product:1'] }
  - alice: { set: other, to: 20, tags: ['product:2'] }
  - bob: { get: other }
  - bob: { watch: price, as: prices }
  - until: { watch: prices, value: 10 }

  - say: Bob's loader reads the old price, and is slow to return.
  - start:
      bob: { getOrSet: page, load: costs 10, tags: ['product:1'], hold: slow }
    as: render
  - until: { loading: slow }
  - alice: { invalidate: 'product:1', expect: { version: 3 } }
  - until: { watch: prices, absent: true }
  - bob: { get: other, expect: { value: 20, source: l2 } }

  - say: Its value goes to its caller, but is not stored.
  - release: slow
  - await: render
  - expect: { node: db, lacks: [price, page] }
  - bob: { getOrSet: page, load: costs 12, tags: ['product:1'], expect: { loads: true } }

  - say: A wildcard covers both products.
  - alice: { invalidate: 'product:*' }
  - alice: { keys: true, expect: { keys: [] } }
