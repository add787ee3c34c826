import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Event, Readable, Socket } from 'zeromq';
import { afterMicrotasks } from './flush-scheduler.ts';
import { FRAMES_PER_CONNECTION, MAX_FRAME_BYTES, type Timing } from './limits.ts';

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
  let yieldedAtMs = performance.now();
  while (!socket.closed) {
    try {
      handle(await socket.receive());
    } catch (error) {
      // Closing fails the pending receive. Anything else is a bug, which must not end the loop.
      if (!socket.closed && codeOf(error) !== 'EAGAIN') void Promise.reject(error);
    }
    // Whatever the message caused is sent first, so the peer works while this side reads on.
    await new Promise<void>(afterMicrotasks);
    // A backlog resolves each receive at once, which would starve timers.
    if (performance.now() - yieldedAtMs > MAX_BUSY_MS) {
      await nextTurn();
      yieldedAtMs = performance.now();
    }
  }
}

/**
 * Resolves once a closed socket has really let go of its address and connections. It reads to the
 * very end, because ZeroMQ's I/O thread blocks on an event that nobody can receive.
 */
export async function watchUntilFreed(
  socket: Socket,
  handle?: (event: Event) => void,
): Promise<void> {
  for await (const event of socket.events) handle?.(event);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
