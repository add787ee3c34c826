import type { Context } from 'zeromq';
import type { Zeromq } from './native.ts';
import { readMessages, watchUntilFreed } from './sockets.ts';

export interface Gatekeeper {
  /** Sockets in this context ask the gatekeeper about each peer. */
  readonly context: Context;
  /** Call this once those sockets are freed. */
  close(): Promise<void>;
}

// A context has room for one handler, and its threads last as long as the process.
const idleContexts: Context[] = [];

/** A ZAP handler (rfc.zeromq.org/spec/27). Without one, CURVE lets any key in. */
export async function startGatekeeper(
  zeromq: Zeromq,
  admitted: readonly Buffer[],
): Promise<Gatekeeper> {
  const context = idleContexts.pop() ?? new zeromq.Context();
  const socket = new zeromq.Router({ context, linger: 0, sendTimeout: 0 });
  const freed = watchUntilFreed(socket);
  await socket.bind('inproc://zeromq.zap.01');

  void readMessages(socket, (request) => {
    const envelope = request.slice(0, 4);
    const [mechanism, key] = request.slice(7);
    const isAdmitted = String(mechanism) === 'CURVE' && admitted.some((one) => key?.equals(one));
    const verdict = isAdmitted ? ['200', 'OK'] : ['400', 'Key not admitted'];
    // A peer that gets no verdict stays out.
    socket.send([...envelope, ...verdict, '', '']).catch(() => undefined);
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
