import { types } from 'node:util';

/** Freezes a decoded value in place, as far as JavaScript allows. */
export function deepFreeze<T>(value: T): T {
  const pending: unknown[] = [value];
  while (pending.length > 0) {
    const next = pending.pop();
    if (typeof next !== 'object' || next === null || Object.isFrozen(next)) continue;
    // A view cannot be frozen, and a frozen regular expression cannot be used.
    if (ArrayBuffer.isView(next) || types.isRegExp(next)) continue;
    const members = types.isMap(next) || types.isSet(next) ? next : [];
    for (const parts of [Object.values(Object.freeze(next)), members]) {
      for (const part of parts) if (typeof part === 'object') pending.push(part);
    }
  }
  return value;
}
