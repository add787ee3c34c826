import { createHash } from 'node:crypto';
import { CachetreeError } from '../errors.ts';
import { isWellFormed } from './text.ts';

const LONGEST_KEY_BYTES = 64 * 1024;
const LONGEST_PLAIN_BYTES = 1024;
// A UTF-16 code unit takes at most three bytes in UTF-8.
const ALWAYS_PLAIN = Math.floor(LONGEST_PLAIN_BYTES / 3);

/** Whether a key is surely its own stored form, if it is valid at all. */
export function isShortKey(key: unknown): key is string {
  return typeof key === 'string' && key.length <= ALWAYS_PLAIN;
}

/**
 * The name under which caches and stores know a key. Throws INVALID_KEY if it has none.
 *
 * A key of over 1 KiB becomes its first KiB, "#" and its SHA-256. That is itself over 1 KiB, so it
 * cannot be any key that is stored as it is. This is a stored format.
 */
export function storedKey(key: unknown): string {
  if (typeof key !== 'string') {
    throw invalidKey(`must be a string, not ${key === null ? 'null' : typeof key}`);
  }
  if (!isWellFormed(key)) {
    throw invalidKey('holds a lone surrogate; it must be well-formed Unicode');
  }
  const bytes = key.length > ALWAYS_PLAIN ? Buffer.byteLength(key) : 0;
  if (bytes <= LONGEST_PLAIN_BYTES) return key;
  if (bytes > LONGEST_KEY_BYTES) {
    throw invalidKey(`is ${bytes} bytes in UTF-8; the limit is 64 KiB (${LONGEST_KEY_BYTES})`);
  }
  // `write` stops before a character that does not fit whole.
  const start = Buffer.alloc(LONGEST_PLAIN_BYTES);
  const hash = createHash('sha256').update(key).digest('base64url');
  return `${start.toString('utf8', 0, start.write(key))}#${hash}`;
}

function invalidKey(problem: string): CachetreeError {
  return new CachetreeError('INVALID_KEY', `key ${problem}`);
}
