import { types } from 'node:util';

/** Freezes a decoded value in place, as far as JavaScript allows. */
export function deepFreeze<T>(value: T): T {
  const pending: unknown[] = [value];
  while (pending.length > 0) {
    const next = pending.pop();
    if (typeof next !== 'object' || next === null || Object.isFrozen(next)) continue;
    // Each of the `types` is a call into Node.js, which plain data is spared.
    if (!Array.isArray(next) && Object.getPrototypeOf(next) !== Object.prototype) {
      // A view cannot be frozen, and a frozen regular expression cannot be used.
      if (ArrayBuffer.isView(next) || types.isRegExp(next)) continue;
      if (types.isMap(next) || types.isSet(next)) for (const member of next) pending.push(member);
    }
    for (const part of Object.values(next)) if (typeof part === 'object') pending.push(part);
    Object.freeze(next);
  }
  return value;
}
