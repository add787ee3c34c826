import { messageOf } from '@cachetree/core/internal';
import type { Context } from 'zeromq';
import { DESCRIPTORS, requireDescriptors } from './descriptors.ts';
import { watchUntilFreed } from './lifetime.ts';
import type { Zeromq } from './native.ts';
import type { Site } from './site.ts';
import { readMessages } from './sockets.ts';

export interface Gatekeeper {
  /** Sockets in this context ask the gatekeeper about each peer. */
  readonly context: Context;
  /** Call this once those sockets are freed. */
  close(): Promise<void>;
}

const ADMITTED = 200;
const UNKNOWN_KEY = 400;
/** ZAP's "internal error". Its "temporary error" is never sent to the peer. */
export const NO_ROOM = 500;

// A context has room for one handler, and its threads last as long as the process.
const idleContexts: Context[] = [];

/**
 * A ZAP handler (rfc.zeromq.org/spec/27). Without one, CURVE lets any key in, and peers take every
 * descriptor, after which ZeroMQ spins on the connection that it cannot accept.
 */
export async function startGatekeeper(zeromq: Zeromq, site: Site): Promise<Gatekeeper> {
  const context = idleContexts.pop() ?? new zeromq.Context();
  const socket = new zeromq.Router({ context, linger: 0, sendTimeout: 0 });
  const freed = watchUntilFreed(socket);
  await socket.bind('inproc://zeromq.zap.01');

  void readMessages(socket, (request) => {
    const envelope = request.slice(0, 4);
    const status = String(judge(site, request.slice(7)));
    // A peer that gets no verdict stays out.
    socket.send([...envelope, status, '', '', '']).catch(() => undefined);
  });

  return {
    context,
    async close() {
      socket.close();
      await freed;
      idleContexts.push(context);
    },
  };
}

function judge({ keyring, report }: Site, [mechanism, key]: Buffer[]): number {
  const isKnown =
    String(mechanism) === 'CURVE' && keyring?.admitted.some((one) => key?.equals(one));
  if (keyring && !isKnown) return UNKNOWN_KEY;
  try {
    requireDescriptors(DESCRIPTORS.reserve);
    return ADMITTED;
  } catch (error) {
    report(`turned a peer away: ${messageOf(error)}`);
    return NO_ROOM;
  }
}
