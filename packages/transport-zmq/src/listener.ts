import { bindNode } from './bind.ts';
import { startGatekeeper } from './gatekeeper.ts';
import type { Offer } from './outbox.ts';
import type { Site } from './site.ts';
import { codeOf, commonOptions, readMessages, watchUntilFreed } from './sockets.ts';

/** A node's ROUTER. ZeroMQ keeps the table of who is connected, by endpoint id. */
export interface Listener {
  /** Starts handing over messages. The first part of each is the sender's id. */
  read(handle: (parts: Buffer[]) => void): void;
  offer(to: string, frame: Buffer): Promise<Offer>;
  close(): Promise<void>;
}

const taken = (): Offer => 'taken';
const refused = (error: unknown): Offer => (codeOf(error) === 'EAGAIN' ? 'full' : 'gone');

export async function listen(site: Site): Promise<Listener> {
  const { zeromq, keyring } = site;
  const gatekeeper = keyring && (await startGatekeeper(zeromq, keyring.admitted));
  const router = new zeromq.Router({
    ...commonOptions(site.timing),
    context: gatekeeper?.context ?? site.context,
    // Report a full or missing peer, instead of dropping its frame in silence.
    mandatory: true,
    // A restarted process takes its id over from a connection that is still half open.
    handover: true,
    backlog: 1024,
    ...(keyring && {
      curveServer: true,
      curveSecretKey: keyring.secretKey,
      zapDomain: 'cachetree',
      zapEnforceDomain: true,
    }),
  });
  const freed = watchUntilFreed(router);

  async function close(): Promise<void> {
    router.close();
    await freed;
    await gatekeeper?.close();
  }

  await bindNode(router, site.config, site.id).catch(async (error: unknown) => {
    await close();
    throw error;
  });
  return {
    read: (handle) => void readMessages(router, handle),
    offer: (to, frame) => router.send([to, frame]).then(taken, refused),
    close,
  };
}
