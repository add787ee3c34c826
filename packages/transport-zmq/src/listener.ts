import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, type Offer } from '@cachetree/core/sockets/internal';
import type { Event } from 'zeromq';
import { bindNode } from './bind.ts';
import { DESCRIPTORS, requireDescriptors, shortageOf } from './descriptors.ts';
import { startGatekeeper } from './gatekeeper.ts';
import { watchUntilFreed } from './lifetime.ts';
import { loadZeromq } from './native.ts';
import type { Site } from './site.ts';
import { commonOptions, readMessages } from './sockets.ts';

/** A node's ROUTER. ZeroMQ keeps the table of who is connected, by endpoint id. */
export interface Listener {
  /** Starts handing over messages. The first part of each is the sender's id. */
  read(handle: (parts: Buffer[]) => void): void;
  offer(to: string, frame: Buffer): Promise<Offer>;
  close(): Promise<void>;
}

/** ZeroMQ's I/O thread waits once its events pile up, until this many have been read. */
const EVENTS_PER_WAKE = 1000;

const taken = (): Offer => 'taken';
const refused = (error: unknown): Offer => (codeOf(error) === 'EAGAIN' ? 'full' : 'gone');

export async function listen(site: Site): Promise<Listener> {
  const { keyring } = site;
  const zeromq = await loadZeromq();
  requireDescriptors(DESCRIPTORS.context + 2 * DESCRIPTORS.socket + DESCRIPTORS.connection);
  const gatekeeper = await startGatekeeper(zeromq, site);
  const router = new zeromq.Router({
    ...commonOptions(site.timing),
    context: gatekeeper.context,
    // Report a full or missing peer, instead of dropping its frame in silence.
    mandatory: true,
    // A restarted process takes its id over from a connection that is still half open.
    handover: true,
    backlog: 1024,
    zapDomain: 'cachetree',
    zapEnforceDomain: true,
    ...(keyring && { curveServer: true, curveSecretKey: keyring.secretKey }),
  });
  const freed = watchUntilFreed(router, brakeFailingAccepts(site));

  async function close(): Promise<void> {
    router.close();
    await freed;
    await gatekeeper.close();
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

/**
 * Connections that never reach the gatekeeper can still take the last descriptor. ZeroMQ then
 * retries its accept without a pause, and the only brake on it is to read its events slowly.
 */
function brakeFailingAccepts({ report, timing }: Site): (event: Event) => unknown {
  let failures = 0;
  return (event) => {
    // While some get through, the queue is draining, and braking would only prolong it.
    if (event.type === 'accept') failures = 0;
    if (event.type !== 'accept:error' || ++failures % EVENTS_PER_WAKE !== 0) return undefined;
    report(`cannot accept a connection: ${(shortageOf(event.error) ?? event.error).message}`);
    return sleep(timing.brakeMs);
  };
}
