import type { MeetingPlugin, MeetingStore } from '@cachetree/core/internal';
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
  const { opened, boundsBytes, log, catalog } = store;
  return {
    opened,
    boundsBytes,
    log,
    localHost: session.localHost ?? '127.0.0.1',
    catalog: {
      marks: catalog.marks,
      lastMarkVersion: catalog.lastMarkVersion,
      get size() {
        return catalog.size;
      },
      list: (...input) => inTurn(() => catalog.list(...input)),
      tagged: (...input) => inTurn(() => catalog.tagged(...input)),
      oldest: (...input) => inTurn(() => catalog.oldest(...input)),
    },
    readOutbox: (...input) => inTurn(() => store.readOutbox(...input)),
    confirm: (...input) => inTurn(() => store.confirm(...input)),
    load: (...input) => inTurn(() => store.load(...input)),
    commit: (...input) => inTurn(() => store.commit(...input)),
    sweep: (...input) => inTurn(() => store.sweep(...input)),
    scan: (...input) => inTurn(() => store.scan(...input)),
    restore: () => inTurn(() => store.restore()),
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
