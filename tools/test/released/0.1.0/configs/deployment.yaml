transport: zmq
store: sqlite:/var/lib/cachetree/cachetree.db
keys: keys
nodes:
  db: { address: tcp://db.example:7400, listen: 0.0.0.0:7400, http: 9400 }
  eu: { parent: db, address: tcp://eu.example:7401, http: 9401 }
  eu-a: { parent: eu, address: tcp://eu-a.example:7402, http: 9402 }
