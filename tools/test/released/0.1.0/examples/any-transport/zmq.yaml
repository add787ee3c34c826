transport: zmq
basePort: 7400
