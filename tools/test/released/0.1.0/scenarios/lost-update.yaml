title: An update is lost on a link that stays up
description: Only the gap in the numbers shows it. Otherwise the L2 would renew its lease for ever.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 1 } }
items: { price: 10 }
clients: { reader: l2-1-1, writer: db }

steps:
  - reader: { get: price, expect: { value: 10 } }
  - drop: { node: l2-1-1, message: update }
  - writer: { set: price, to: 12 }
  - wait: 2100ms
  - reader: { get: price, expect: { value: 12 } }
