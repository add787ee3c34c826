import { createHash } from 'node:crypto';

/** Numbers in [0, 1) from a 32-bit xorshift. The seed is hashed, so that close seeds diverge. */
export function seededRandom(seed: number | string): () => number {
  let state = createHash('sha256').update(String(seed)).digest().readInt32LE() || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}
