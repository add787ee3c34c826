import type { Batch, Message } from '../protocol/messages.ts';
import type { Notice } from './notice.ts';
import type { Effect } from './role.ts';

/** A message for a link. With no link it is dropped: requests are sent again on the next. */
export interface Send {
  readonly type: 'send';
  readonly link: { pack(message: Message, turn: number): Batch | undefined } | undefined;
  readonly message: Message;
}

/** What a role's pipeline emits. A message to send becomes part of one of the turn's batches. */
export type Act = Effect | Send | { readonly type: 'stopped' };

/** The types of a stage's items that go straight out of the role. The others are for later stages. */
export const OUTWARD = ['send', 'up', 'down', 'notice', 'store'] as const;

export function notice(notice: Notice): Act {
  return { type: 'notice', notice };
}
