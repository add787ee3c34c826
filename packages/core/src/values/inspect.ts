import { types } from 'node:util';
import { printable, shorten } from '../config/printable.ts';
import { CachetreeError } from '../errors.ts';
import { LIMITS } from '../protocol/limits.ts';
import { furtherProperties, isBinary, isEnumerable, kindOf } from './kinds.ts';

const MAX_DEPTH = 500;
const ALLOWED =
  'a value may hold JSON values, undefined, Date, BigInt, Map, Set, Buffer and typed arrays. ' +
  'For anything else, give the client a serializer';

/** Tells which form a value needs, or throws INVALID_VALUE if it has none. */
export function inspectValue(value: unknown): 'json' | 'tagged' {
  const walk = new Walk();
  const refusal = walk.visit(value, 0);
  if (refusal) throw refusal.toError(value);
  return walk.isJson ? 'json' : 'tagged';
}

export function tooLarge(): CachetreeError {
  return invalidValue('value is too large; the limit is 4 MiB encoded');
}

/** Gathers its path on the way out of the walk, so that a good value pays nothing for paths. */
class Refusal {
  private readonly steps: { readonly label: string; readonly value: unknown }[] = [];
  private readonly explain: (path: string) => string;

  constructor(explain: (path: string) => string) {
    this.explain = explain;
  }

  under(label: string, value: unknown): this {
    this.steps.unshift({ label, value });
    return this;
  }

  /** A cycle shows up as too much depth or size, with some object twice on the path. */
  toError(root: unknown): CachetreeError {
    let path = 'value';
    const pathsByValue = new Map([[root, path]]);
    for (const { label, value } of this.steps) {
      path += label;
      const ancestor = pathsByValue.get(value);
      if (ancestor) return invalidValue(`${path} is circular: it refers back to ${ancestor}`);
      pathsByValue.set(value, path);
    }
    return invalidValue(this.explain(path));
  }
}

class Walk {
  isJson = true;
  /** Never above the encoded size. It ends the walk of a structure that shares its parts. */
  private leastBytes = 0;

  visit(value: unknown, depth: number): Refusal | undefined {
    if (++this.leastBytes > LIMITS.valueBytes) return this.checkSize();
    switch (typeof value) {
      case 'string':
        this.leastBytes += value.length + 1;
        return this.checkSize();
      case 'number':
        if (!Number.isFinite(value) || Object.is(value, -0)) this.isJson = false;
        return undefined;
      case 'boolean':
        return undefined;
      case 'bigint':
        return this.addTagged(value.toString(16).length);
      case 'undefined':
        return this.addTagged(4);
      case 'object':
        return value === null ? undefined : this.visitObject(value, depth + 1);
      default:
        return unsupported(`a ${typeof value}`);
    }
  }

  private visitObject(value: object, depth: number): Refusal | undefined {
    if (depth > MAX_DEPTH) {
      return new Refusal((path) => `${shorten(path)} is nested over ${MAX_DEPTH} levels deep`);
    }
    this.leastBytes++;
    const kind = kindOf(value);
    return this.visitContents(value, kind, depth) ?? this.visitFurther(value, kind, depth);
  }

  private visitContents(value: object, kind: string, depth: number): Refusal | undefined {
    if (kind === 'Object') {
      if (Object.getPrototypeOf(value) === null) this.isJson = false;
      return this.visitFields(value, Object.keys(value), depth);
    }
    if (kind === 'Array' && Array.isArray(value)) return this.visitItems(value, depth);
    if (kind === 'Date' && types.isDate(value)) return this.addTagged(0);
    if (kind === 'Set' && types.isSet(value)) return this.visitMembers(value, 'values', depth);
    if (kind === 'Map' && types.isMap(value)) {
      return (
        this.visitMembers(value.keys(), 'keys', depth) ??
        this.visitMembers(value.values(), 'values', depth)
      );
    }
    if (isBinary(value, kind)) return this.addTagged(value.byteLength);
    return unsupported(`an instance of ${shorten(kind)}`);
  }

  /** A symbol that is not enumerable is some library's bookkeeping, and no part of the value. */
  private visitFurther(value: object, kind: string, depth: number): Refusal | undefined {
    if (Object.getOwnPropertySymbols(value).some((symbol) => isEnumerable(value, symbol))) {
      return unsupported('an object with a symbol as a key');
    }
    if (
      (kind === 'Object' || kind === 'Array') &&
      typeof Reflect.get(value, 'toJSON') === 'function'
    ) {
      // JSON.stringify would call it, and store whatever it returned.
      return unsupported('an object with a toJSON method');
    }
    const names = furtherProperties(value, kind);
    if (names.length > 0) this.isJson = false;
    return this.visitFields(value, names, depth);
  }

  private visitFields(
    object: object,
    names: readonly string[],
    depth: number,
  ): Refusal | undefined {
    for (const name of names) {
      const field = (object as Record<string, unknown>)[name];
      this.leastBytes += name.length + 3;
      const refusal = this.visit(field, depth);
      if (refusal) return refusal.under(labelOf(name), field);
    }
    return undefined;
  }

  private visitItems(items: readonly unknown[], depth: number): Refusal | undefined {
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      const refusal = this.visit(item, depth);
      if (refusal) return refusal.under(`[${index}]`, item);
    }
    return undefined;
  }

  private visitMembers(
    members: Iterable<unknown>,
    view: 'keys' | 'values',
    depth: number,
  ): Refusal | undefined {
    this.isJson = false;
    let index = 0;
    for (const member of members) {
      const refusal = this.visit(member, depth);
      if (refusal) return refusal.under(`.${view}()[${index}]`, member);
      index++;
    }
    return undefined;
  }

  private addTagged(bytes: number): Refusal | undefined {
    this.isJson = false;
    this.leastBytes += bytes;
    return this.checkSize();
  }

  private checkSize(): Refusal | undefined {
    return this.leastBytes > LIMITS.valueBytes ? new Refusal(() => tooLarge().message) : undefined;
  }
}

function labelOf(key: string): string {
  return /^[A-Za-z_$][\w$]{0,59}$/.test(key) ? `.${key}` : `[${JSON.stringify(shorten(key))}]`;
}

function unsupported(what: string): Refusal {
  return new Refusal((path) => `${path} is ${what}; ${ALLOWED}`);
}

export function invalidValue(message: string, cause?: unknown): CachetreeError {
  const options = cause === undefined ? undefined : { cause };
  return new CachetreeError('INVALID_VALUE', printable(message), options);
}
