simulation:
  seed: 3 # supplies the tree, the clients and the calls
  ops: 1000
  faults: # in place of the seed's own; `at` counts from the start
    - { at: 400, cut: { from: db, to: l1-1, oneWay: true, duration: 60 } }
    - { at: 450, stop: { node: l1-1, recoverAfter: 20 } }
    - { at: 500, store: { failure: loses-reply, duration: 30 } }
