import { createHash } from 'node:crypto';

export const MIB = 1024 * 1024;
/** Nothing is kept for longer, so that the entries of old builds leave the store. */
const LONGEST_LIFE_S = 30 * 24 * 3600;

/** A short name for a key or a tag, which Next.js lets be of any length. */
export function digest(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('base64url').slice(0, 22);
}

export function ttlOf(seconds = Infinity): number {
  return Math.ceil(Math.min(seconds, LONGEST_LIFE_S) * 1000);
}

/** The clock that Next.js measures ages by. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}

export function isConflict(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === 'CONFLICT';
}
