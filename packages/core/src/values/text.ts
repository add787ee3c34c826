/** UTF-8 turns every lone surrogate into U+FFFD, so text that has one would not come back. */
export function isWellFormed(text: string): boolean {
  // Node.js 20 has this method, but the ES2023 types do not.
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

/** V8 keeps a string at a byte a character, unless any character needs two. */
export function heapBytesOf(text: string): number {
  return /[\u0100-\uffff]/.test(text) ? text.length * 2 : text.length;
}

export function hashOf(text: string, seed: number): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  // Thirty bits stay a small integer in V8.
  return Math.imul(hash, 0x85ebca6b) >>> 2;
}
