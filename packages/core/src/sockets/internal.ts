// What cachetree's transports over sockets share. Not a public interface.
export { codeOf, ipcPathProblem, resolveAddress, type ResolvedAddress } from './address.ts';
export { bindProblem, listenAddress, listenRefusal, prepareIpcPath } from './bind.ts';
export { decodeFrame } from './decode.ts';
export { encodePacket } from './encode.ts';
export { afterMicrotasks } from './flush-scheduler.ts';
export { FramedEndpoint, type FrameHandler, type FrameRoutes } from './framed-endpoint.ts';
export { MAX_FRAME_BYTES, MAX_LINGER_MS, timingFor, type Timing } from './limits.ts';
export { socketNetwork } from './network.ts';
export { Outbox, type Offer } from './outbox.ts';
export { Patience, Watchdog } from './watchdog.ts';
