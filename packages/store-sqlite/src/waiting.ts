import type { Config, Waiting } from '@cachetree/core';
import { isAlreadyOwned, pause } from '@cachetree/core/internal';
import { loadDriver } from './driver.ts';
import { isBusy } from './error-code.ts';
import { isLocked } from './lock.ts';
import { openStore, pathOf, takeOver } from './open.ts';
import { patienceIn, readPulse } from './pulse.ts';
import type { SqliteStore } from './store.ts';

/** SQLite cannot wait for a lock without blocking the thread. */
const POLL_MS = 20;
/** The most of an owner's patience that one look may use up: its whole host may have been frozen. */
const LONGEST_STEP = 1 / 4;

export async function standBy(config: Config, waiting: Waiting): Promise<SqliteStore> {
  const { signal, clock } = waiting;
  const path = pathOf(config);
  const Database = await loadDriver(config);
  let pulse = '';
  let silentMs = 0;
  for (let isFirst = true; ; isFirst = false) {
    signal.throwIfAborted();
    const lookedAt = clock.now();
    const isSilent = silentMs >= patienceIn(pulse);
    try {
      // The first look opens the file, so that a stranger's gets no lock beside it.
      if (isFirst || !isLocked(Database, path)) return await openStore(config);
      if (isSilent) return await takeOver(config, path, Database, pulse);
    } catch (error) {
      if (!isAlreadyOwned(error) && !(isBusy(error) && isSilent)) throw error;
      // It is in mid-commit, and gets a moment to beat afterwards.
      if (isBusy(error)) silentMs = (1 - LONGEST_STEP / 2) * patienceIn(pulse);
    }
    await pause(waiting, POLL_MS);
    const before = pulse;
    pulse = readPulse(path);
    const stepMs = Math.min(clock.now() - lookedAt, LONGEST_STEP * patienceIn(pulse));
    silentMs = pulse === before ? silentMs + stepMs : 0;
  }
}
