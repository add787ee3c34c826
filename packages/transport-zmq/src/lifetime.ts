import { isMainThread } from 'node:worker_threads';
import type { Event, Observer, Socket } from 'zeromq';
import { MAX_LINGER_MS } from '@cachetree/core/sockets/internal';
import { pacer } from './sockets.ts';

/** Ample for ZeroMQ's threads to drop the frames of a socket that does not linger. */
const RELEASE_MS = 50;

const unfreed = new Map<Socket, Observer>();
/** Kept from the garbage collector, which would close them. */
const stranded: Socket[] = [];

/**
 * Resolves once a closed socket has really let go of its address and connections. It reads to the
 * very end, because ZeroMQ's I/O thread blocks on an event that nobody can receive. Every new
 * socket must come here first; if this throws, the socket must not be used, nor closed.
 */
export function watchUntilFreed(socket: Socket, handle?: (event: Event) => unknown): Promise<void> {
  let events: Observer;
  try {
    events = socket.events;
  } catch (error) {
    // Another thread took the last descriptor. Closing is an event too, which nobody can receive.
    stranded.push(socket);
    throw error;
  }
  if (!isMainThread && unfreed.size === 0) process.on('exit', closeAll);
  unfreed.set(socket, events);
  return readEvents(events, handle).finally(() => {
    unfreed.delete(socket);
    if (unfreed.size === 0) process.off('exit', closeAll);
  });
}

async function readEvents(events: Observer, handle?: (event: Event) => unknown): Promise<void> {
  const pace = pacer();
  try {
    for await (const event of events) {
      await handle?.(event);
      await pace();
    }
  } catch (error) {
    if (!events.closed) throw error;
  }
}

export function closeAtOnce(socket: Socket): void {
  if (socket.closed) return;
  socket.linger = 0;
  socket.close();
}

/**
 * The addon aborts the process if a worker ends with a receive pending, and corrupts its memory if
 * a frame outlives the worker. `terminate()` runs no more JavaScript, so nothing can help there.
 */
function closeAll(): void {
  const isAnyLingering = [...unfreed.keys()].some((socket) => socket.closed);
  for (const socket of unfreed.keys()) closeAtOnce(socket);
  const waitMs = RELEASE_MS + (isAnyLingering ? MAX_LINGER_MS : 0);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, waitMs);
  for (const [socket, events] of unfreed) {
    closeAtOnce(socket);
    events.close();
  }
}
