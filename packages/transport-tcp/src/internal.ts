// For cachetree's own packages, which are released together. Not a public interface.
export { openTcpEndpoint } from './endpoint.ts';
export { tcpTransport } from './transport.ts';
