import type { Config, Store, Waiting } from '@cachetree/core';
import { isAlreadyOwned } from '@cachetree/core/internal';
import type Driver from 'better-sqlite3';
import { codeOf } from './error-code.ts';
import { lockFile } from './lock.ts';
import { loadDriver, pathOf, takeOver } from './open.ts';
import { patienceIn, readPulse } from './pulse.ts';

/** SQLite cannot wait for a lock without blocking the thread. */
const POLL_MS = 20;
/** The most of an owner's patience that one look may use up: its whole host may have been frozen. */
const LONGEST_STEP = 1 / 4;

export async function standBy(config: Config, { signal, clock }: Waiting): Promise<Store> {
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
      if (isFirst || !isLocked(Database, path)) return await takeOver(config, path, Database);
      if (isSilent) return await takeOver(config, path, Database, pulse);
    } catch (error) {
      const isBusy = codeOf((error as Error).cause).startsWith('SQLITE_BUSY');
      if (!isAlreadyOwned(error) && !(isBusy && isSilent)) throw error;
      // It is in mid-commit, and gets a moment to beat afterwards.
      if (isBusy) silentMs = (1 - LONGEST_STEP / 2) * patienceIn(pulse);
    }
    await new Promise<void>((resolve) => clock.setTimer(resolve, POLL_MS));
    const before = pulse;
    pulse = readPulse(path);
    const stepMs = Math.min(clock.now() - lookedAt, LONGEST_STEP * patienceIn(pulse));
    silentMs = pulse === before ? silentMs + stepMs : 0;
  }
}

/** Any other trouble is for the opening to explain. */
function isLocked(Database: typeof Driver, path: string): boolean {
  try {
    lockFile(Database, path).release();
    return false;
  } catch (error) {
    return isAlreadyOwned(error);
  }
}
