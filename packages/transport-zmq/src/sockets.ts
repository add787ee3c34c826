import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  afterMicrotasks,
  codeOf,
  MAX_FRAME_BYTES,
  type Timing,
} from '@cachetree/core/sockets/internal';
import type { Readable, Socket } from 'zeromq';
import { FRAMES_PER_CONNECTION } from './frames.ts';

const MAX_BUSY_MS = 2;

/** ZeroMQ's heartbeats stay off: with a full receive queue they abort the process. */
export function commonOptions(timing: Timing): Record<string, number> {
  return {
    // Fail at once, so that sends never overlap and a slow peer never holds up another.
    sendTimeout: 0,
    sendHighWaterMark: FRAMES_PER_CONNECTION,
    receiveHighWaterMark: FRAMES_PER_CONNECTION,
    maxMessageSize: MAX_FRAME_BYTES,
    linger: timing.lingerMs,
    handshakeInterval: timing.deadHostMs,
    tcpMaxRetransmitTimeout: timing.deadHostMs,
    tcpKeepalive: 1,
    tcpKeepaliveIdle: Math.ceil(timing.deadHostMs / 1000),
    tcpKeepaliveInterval: 1,
  };
}

/** Hands over each message until the socket closes. */
export async function readMessages(
  socket: Socket & Readable,
  handle: (parts: Buffer[]) => void,
): Promise<void> {
  const pace = pacer();
  while (!socket.closed) {
    try {
      handle(await socket.receive());
    } catch (error) {
      // Closing fails the pending receive. Anything else is a bug, which must not end the loop.
      if (!socket.closed && codeOf(error) !== 'EAGAIN') void Promise.reject(error);
    }
    // Whatever the message caused is sent first, so the peer works while this side reads on.
    await new Promise<void>(afterMicrotasks);
    await pace();
  }
}

/** A backlog resolves each receive at once, which would starve timers. Await this after each. */
export function pacer(): () => Promise<void> | undefined {
  let yieldedAtMs = performance.now();
  const resume = (): void => void (yieldedAtMs = performance.now());
  return () =>
    performance.now() - yieldedAtMs > MAX_BUSY_MS ? nextTurn().then(resume) : undefined;
}
