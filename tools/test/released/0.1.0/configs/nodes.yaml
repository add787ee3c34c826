transport: zmq
keys: keys
nodes:
  db: { address: tcp://db.example:7400, listen: 0.0.0.0:7400, http: 9100 }
  eu: { parent: db, address: tcp://eu.example:7401 }
  eu-a: { parent: eu, address: tcp://eu-a.example:7402 }
