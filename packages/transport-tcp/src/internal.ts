// For cachetree's own packages, which are released together. Not a public interface.
export { openTcpEndpoint } from './endpoint.ts';
export type { Listening } from './options.ts';
export { tcpTransport } from './transport.ts';
