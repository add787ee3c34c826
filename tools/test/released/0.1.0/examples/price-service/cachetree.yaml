transport: zmq
shape: { l1: 2, l2PerL1: 0 } # each instance of the service is its own L2
basePort: 7400
