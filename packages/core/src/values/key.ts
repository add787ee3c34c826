import { CachetreeError } from '../errors.ts';

const MAX_KEY_BYTES = 1024;
// A UTF-16 code unit takes at most three bytes in UTF-8.
const ALWAYS_FITS = Math.floor(MAX_KEY_BYTES / 3);

/** Node.js 20 has this method, but the ES2023 types do not. */
type CheckableString = string & { isWellFormed(): boolean };

export function checkKey(key: unknown): asserts key is string {
  if (typeof key !== 'string') {
    throw invalidKey(`must be a string, not ${key === null ? 'null' : typeof key}`);
  }
  if (key.length > ALWAYS_FITS && Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw invalidKey(`is ${Buffer.byteLength(key)} bytes in UTF-8; the limit is ${MAX_KEY_BYTES}`);
  }
  // UTF-8 turns every lone surrogate into U+FFFD, so two such keys would become one.
  if (!(key as CheckableString).isWellFormed()) {
    throw invalidKey('holds a lone surrogate; it must be well-formed Unicode');
  }
}

function invalidKey(problem: string): CachetreeError {
  return new CachetreeError('INVALID_KEY', `key ${problem}`);
}
