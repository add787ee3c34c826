import type { Send } from './link/channel.ts';
import type { Notice } from './notice.ts';
import type { Effect } from './role.ts';

/** What a role's pipeline emits. A message to send becomes part of one of the turn's batches. */
export type Act = Effect | Send | { readonly type: 'stopped' };

/** The types of a stage's items that go straight out of the role. The others are for later stages. */
export const OUTWARD = ['send', 'up', 'down', 'notice', 'store'] as const;

export function notice(notice: Notice): Act {
  return { type: 'notice', notice };
}
