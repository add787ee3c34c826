# A cache tree: clients -> L2 caches -> L1 caches -> database role -> store.
# Every node and client reads this file. Paths are relative to it.

# How nodes talk. With zmq, each can be a process of its own.
transport: zmq

# Where items are kept: an SQLite file, or postgres://USER:${PGPASSWORD}@HOST/DATABASE
store: sqlite:data/cachetree.db

# The longest that a read can be stale, and that a critical write waits for a silent cache.
lease: 2s

# The nodes are db, l1-1, l1-2, l2-1-1, l2-1-2, l2-2-1 and l2-2-2.
shape: { l1: 2, l2PerL1: 2 }

# They take loopback ports from here up, in that order.
basePort: 7400

# What each cache may hold. The least recently used item goes first.
cache: { maxEntries: 100000, maxBytes: 256mb }

# Each node's /metrics and /health, on loopback ports from here up.
# httpBasePort: 9400

# Encrypts every link. Make the folder with "cachetree keygen".
# keys: keys

# Across hosts, or for an uneven tree, this replaces the shape:
# nodes:
#   db: { address: tcp://db.example:7400 }
#   eu: { parent: db, address: tcp://eu.example:7401 }
#   eu-a: { parent: eu, address: tcp://eu-a.example:7402 }
