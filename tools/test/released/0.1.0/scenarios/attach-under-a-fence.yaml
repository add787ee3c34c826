title: An L2 attaches while a fence is up
description: |
  Nobody waits for its vote, since it held no lease when the fence went down. So it has to learn
  of the fence as it attaches, or it would keep the old value until the update arrived.

tree: { lease: 2s, shape: { l1: 1, l2PerL1: 2 } }
items: { price: 10 }
clients: { reader: l2-1-1, writer: db }

steps:
  - crash: [l2-1-1, l2-1-2]
  - delay: { node: l2-1-1, message: update, by: 100ms }
  - together:
      - writer: { set: price, to: 12, critical: true }
      - sequence:
          - wait: 50ms
          - recover: l2-1-1
          - reader: { get: price, expect: { value: 10 } }
  - reader: { get: price, expect: { value: 12 } }
