// What cachetree's durable stores have in common.
import type { Config } from '../config/config.ts';
import { invalidConfig } from '../config/invalid.ts';
import { CachetreeError } from '../errors.ts';
import type { Row } from '../ports/store.ts';

/** "CTRE" in ASCII. It marks a file or a lock as cachetree's. */
export const STORE_MARK = 0x43545245;

/** How many old records of each kind one sweep may forget. Other calls wait while it does. */
export const SWEEP_STEP = 512;

export const ROW_OVERHEAD_BYTES = 64;
const TAG_OVERHEAD_BYTES = 32;

/** A row's share of `StoreSize`. A key is also in its index, and a tag in one that names the key. */
export function sizeOf(row: Omit<Row, 'version' | 'expiresAt'>): number {
  const { key, value, withheldBytes, tags = [] } = row;
  if (value === null) return 0;
  const keyBytes = Buffer.byteLength(key);
  let bytes = ROW_OVERHEAD_BYTES + 2 * keyBytes + (withheldBytes ?? Buffer.byteLength(value));
  for (const tag of tags) bytes += TAG_OVERHEAD_BYTES + 2 * Buffer.byteLength(tag) + keyBytes;
  return bytes;
}

/** With standbys, an owner that has shown no sign of life for this many terms loses its store. */
export const SILENT_OWNER_TERMS = 1.5;

const VERSIONS_PER_MS = 256;
const FIRST_JUMP_AT = Date.UTC(2025, 0);

/**
 * The position of a store that may have lost commits. Any number that the store holds may have been
 * used twice already, so it comes from the clock. It outruns 256,000 writes a second, and fits a
 * token's 15 digits until the year 2148.
 */
export function positionAfterLoss(position: number, wallTime: number): number {
  return Math.max(position + 1, Math.floor(wallTime - FIRST_JUMP_AT) * VERSIONS_PER_MS);
}

const ALREADY_OWNED = 'Another database role owns';

export function alreadyOwned(place: string): CachetreeError {
  return new CachetreeError(
    'UNAVAILABLE',
    `${ALREADY_OWNED} ${place}. Stop that one, or give this tree its own store`,
  );
}

/** Unlike a store that is merely down, this is one for the operator to sort out. */
export function isAlreadyOwned(error: unknown): error is CachetreeError {
  return error instanceof CachetreeError && error.message.startsWith(ALREADY_OWNED);
}

export function ownershipLost(place: string): CachetreeError {
  return new CachetreeError('UNAVAILABLE', `This database role no longer owns ${place}`);
}

export function notOurStore(config: Config, place: string, evidence: string): CachetreeError {
  const problem = `${place} is not a cachetree store (${evidence}), and was left as it is`;
  return invalidConfig(config, 'store', problem);
}

export function checkSchemaVersion(
  config: Config,
  place: string,
  versions: { readonly found: unknown; readonly supported: number },
): void {
  const { found, supported } = versions;
  if (typeof found !== 'number' || found < 1) {
    throw notOurStore(config, place, 'it records no schema version');
  }
  if (found > supported) {
    const problem = `${place} has schema version ${found}, but this release knows only version ${supported}`;
    throw invalidConfig(config, 'store', `${problem}. Upgrade cachetree`);
  }
}
