export { writeKeyPair, type KeyPairFiles } from './keygen.ts';
export { zmq } from './transport.ts';
