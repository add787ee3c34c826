import { createHash, randomBytes } from 'node:crypto';

/** What an owner records in the store, as JSON. This is a stored format. */
export interface Announcement {
  readonly address: string;
  /** The pre-shared key of this one owner's links. */
  readonly key: string;
}

export function drawSecret(): string {
  return randomBytes(32).toString('hex');
}

/**
 * Whoever can read the store has the key, so that alone admits nobody. A joiner also records this
 * hash, which takes the right to write, and shows the ticket inside TLS.
 */
export function hashOfTicket(ticket: string): string {
  return createHash('sha256').update(ticket).digest('hex');
}
