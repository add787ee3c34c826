// For cachetree's own packages, which are released together. Not a public interface.
export { openTcpEndpoint, type TcpEndpoint } from './endpoint.ts';
export type { Listening, Location, TcpOptions } from './options.ts';
export { tcpTransport } from './transport.ts';
