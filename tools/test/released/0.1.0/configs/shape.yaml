transport: zmq
store: sqlite:data/cachetree.db
lease: 2s
shape: { l1: 2, l2PerL1: 2 }
cache: { maxEntries: 100000, maxBytes: 256mb, maxAge: 1h }
