import { accessSync, constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { CachetreeError, invalidConfig, type Config } from '@cachetree/core';
import { backgroundClock, messageOf } from '@cachetree/core/internal';
import type { MeetingPlugin, MeetingStore, Sighting } from '@cachetree/core/internal';
import { loadDriver } from './driver.ts';
import { codeOf } from './error-code.ts';
import { isLocked } from './lock.ts';
import { MeetingPlace, visit } from './meeting-place.ts';
import { checkFile, explain, openStore, pathOf } from './open.ts';
import type { SqliteStore } from './store.ts';
import { standBy } from './waiting.ts';

const TICKET_TERMS = 4;
const SHORTEST_TICKET_MS = 4_000;
const NO_RIGHT = /^(EACCES|EPERM|EROFS)$/;

/** `sqlite()` for a tree with no servers. */
export function meetingSqlite(): MeetingPlugin {
  return {
    kind: 'store',
    name: 'sqlite',
    findOwner,
    open: (config) => meetingIn(config, () => openStore(config)),
    standBy: (config, { signal }) =>
      meetingIn(config, () => standBy(config, { signal, clock: backgroundClock })),
  };
}

async function findOwner(config: Config, ticketHash: string): Promise<Sighting> {
  const path = pathOf(config);
  const Database = await loadDriver(config);
  checkRights(config, path);
  try {
    const announcement = await visit(Database, path, ticketHash);
    if (announcement !== undefined) return { isOwned: true, announcement };
    return { isOwned: isLocked(Database, path) };
  } catch (error) {
    throw explain(error, config, path);
  }
}

async function meetingIn(config: Config, open: () => Promise<SqliteStore>): Promise<MeetingStore> {
  const path = pathOf(config);
  const Database = await loadDriver(config);
  checkRights(config, path);
  const store = await open();
  const closeStore = store.close.bind(store);
  const lifeMs = Math.max(TICKET_TERMS * config.lease, SHORTEST_TICKET_MS);
  const place = new MeetingPlace(Database, path, lifeMs);
  const fail = (error: unknown): never => {
    if (error instanceof CachetreeError) throw error;
    const problem = `Cannot write beside ${path}: ${messageOf(error)}`;
    throw new CachetreeError('UNAVAILABLE', problem, { cause: error });
  };
  return Object.assign(store, {
    localHost: '127.0.0.1',
    announce: (announcement: string) =>
      store.mustWrite(() => void place.announce(announcement)).catch(fail),
    async redeem(ticketHash: string) {
      try {
        store.checkOwnership();
        return place.redeem(ticketHash);
      } catch (error) {
        return fail(error);
      }
    },
    close() {
      place.leave();
      return closeStore();
    },
  });
}

/** A served node waits for its rights to be mended. An application is told at once. */
function checkRights(config: Config, path: string): void {
  try {
    checkFile(config, path);
    let folder = dirname(path);
    while (!statSync(folder, { throwIfNoEntry: false })) folder = dirname(folder);
    if (!statSync(folder).isDirectory()) {
      throw invalidConfig(config, 'store', `cannot open ${path}: ${folder} is not a folder`);
    }
    accessSync(folder, constants.W_OK);
  } catch (error) {
    if (!NO_RIGHT.test(codeOf(error))) throw explain(error, config, path);
    const rule = 'Only a user who can write the store and its folder may join';
    throw invalidConfig(config, 'store', `cannot write ${path}: ${messageOf(error)}. ${rule}`);
  }
}
