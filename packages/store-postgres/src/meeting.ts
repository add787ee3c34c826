import { through, type MeetingPlugin, type MeetingStore } from '@cachetree/core/internal';
import { findOwner } from './find-owner.ts';
import { ANNOUNCE, REDEEM } from './meeting-statements.ts';
import { openOn } from './open.ts';
import { Session } from './session.ts';
import type { PostgresStore } from './store.ts';
import { standBy } from './waiting.ts';

/** `postgres()` for a tree with no servers. */
export function meetingPostgres(): MeetingPlugin {
  return {
    kind: 'store',
    name: 'postgres',
    findOwner,
    async open(config) {
      const session = await Session.create(config, { isBackground: true });
      return meetingIn(await openOn(session, config), session);
    },
    async standBy(config, waiting) {
      const session = await Session.create(config, { isBackground: true });
      return meetingIn(await standBy(session, config, waiting), session);
    },
  };
}

/** All share one session, where a ticket must not get in between the statements of a commit. */
function meetingIn(store: PostgresStore, session: Session): MeetingStore {
  let last: Promise<unknown> = Promise.resolve();
  function inTurn<Result>(call: () => Promise<Result>): Promise<Result> {
    const result = last.then(call);
    last = result.then(forget, forget);
    return result;
  }
  return {
    ...through(store, inTurn),
    localHost: session.localHost ?? '127.0.0.1',
    close: () => store.close(),
    async announce(announcement) {
      await inTurn(() => store.asOwner(ANNOUNCE, [Buffer.from(announcement)]));
    },
    async redeem(ticketHash) {
      const [ticket] = await inTurn(() =>
        store.asOwner<{ is_good: 't' | 'f' }>(REDEEM, [Buffer.from(ticketHash)]),
      );
      return ticket.is_good === 't';
    },
  };
}

function forget(): void {}
