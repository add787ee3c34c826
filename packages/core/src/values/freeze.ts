import { hasMutableTag, MARKER } from './tagged.ts';

/**
 * Whether one decoded, frozen copy of this encoded value can go to every reader. Freezing does
 * not protect a Date, Map, Set or Uint8Array, so a value that holds one is decoded for each.
 */
export function isShareable(text: string): boolean {
  return text[0] !== MARKER || !hasMutableTag(text);
}

/** Freezes a decoded, shareable value in place. */
export function deepFreeze<T>(value: T): T {
  const pending: unknown[] = [value];
  while (pending.length > 0) {
    const next = pending.pop();
    if (typeof next !== 'object' || next === null || ArrayBuffer.isView(next)) continue;
    for (const child of Object.values(Object.freeze(next))) {
      if (typeof child === 'object' && !Object.isFrozen(child)) pending.push(child);
    }
  }
  return value;
}
