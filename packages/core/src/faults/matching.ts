import { keyOf, UNSEQUENCED, type Batch, type Message } from '../protocol/messages.ts';
import type { Arrival, Effect } from '../roles/role.ts';
import { storedKey } from '../values/key.ts';
import type { MessageMatch } from './api.ts';

export function isBatch(thing: Arrival | Effect): thing is Batch {
  return thing.type === 'up' || thing.type === 'down';
}

export function fits(match: MessageMatch, peer: string, message: Message): boolean {
  return (
    (match.message === undefined || match.message === message.type) &&
    (match.key === undefined || storedKey(match.key) === keyOf(message)) &&
    (match.from === undefined || match.from === peer)
  );
}

/** Whether a batch of one message fits. */
export function batchFits(match: MessageMatch, { peer, messages }: Batch): boolean {
  return fits(match, peer, messages[0] as Message);
}

/** So that a fault can fall between any two messages. */
export function oneMessageEach(batch: Batch): Batch[] {
  if (batch.messages.length === 1 || batch.seq === UNSEQUENCED) return [batch];
  return batch.messages.map(
    (message, index) => ({ ...batch, seq: batch.seq + index, messages: [message] }) as Batch,
  );
}
