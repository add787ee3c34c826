import { types } from 'node:util';
import { printable, shorten } from '../config/printable.ts';
import { CachetreeError } from '../errors.ts';

export const MAX_VALUE_BYTES = 2 ** 20;
const MAX_DEPTH = 500;
const ALLOWED = 'a value may hold JSON values, Date, BigInt, Uint8Array, Map and Set';

/** Tells which form a value needs, or throws INVALID_VALUE if it has none. */
export function inspectValue(value: unknown): 'json' | 'tagged' {
  const walk = new Walk();
  const refusal = walk.visit(value, 0);
  if (refusal) throw refusal.toError(value);
  return walk.isJson ? 'json' : 'tagged';
}

export function tooLarge(): CachetreeError {
  const message = `value is too large; the limit is 1 MiB (${MAX_VALUE_BYTES} bytes) encoded`;
  return new CachetreeError('INVALID_VALUE', message);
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
    if (++this.leastBytes > MAX_VALUE_BYTES) return this.checkSize();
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
      case 'object':
        return value === null ? undefined : this.visitObject(value, depth + 1);
      default:
        return unsupported(value === undefined ? 'undefined' : `a ${typeof value}`);
    }
  }

  private visitObject(value: object, depth: number): Refusal | undefined {
    if (depth > MAX_DEPTH) {
      return new Refusal((path) => `${shorten(path)} is nested over ${MAX_DEPTH} levels deep`);
    }
    this.leastBytes++;
    const kind = kindOf(value);
    if (kind === 'Object') return this.visitFields(value as Record<string, unknown>, depth);
    if (kind === 'Array' && Array.isArray(value)) return this.visitArray(value, depth);
    if (kind === 'Date' && types.isDate(value)) return this.addTagged(0);
    if ((kind === 'Uint8Array' || kind === 'Buffer') && types.isUint8Array(value)) {
      return this.addTagged(value.length);
    }
    if (kind === 'Set' && types.isSet(value)) return this.visitMembers(value, 'values', depth);
    if (kind === 'Map' && types.isMap(value)) {
      return (
        this.visitMembers(value.keys(), 'keys', depth) ??
        this.visitMembers(value.values(), 'values', depth)
      );
    }
    return unsupported(`an instance of ${shorten(kind)}`);
  }

  private visitFields(fields: Record<string, unknown>, depth: number): Refusal | undefined {
    for (const key of Object.keys(fields)) {
      const field = fields[key];
      this.leastBytes += key.length + 3;
      const refusal = this.visit(field, depth);
      if (refusal) return refusal.under(labelOf(key), field);
    }
    for (const symbol of Object.getOwnPropertySymbols(fields)) {
      if (Object.prototype.propertyIsEnumerable.call(fields, symbol)) {
        return unsupported('an object with a symbol as a key');
      }
    }
    return checkToJson(fields);
  }

  private visitArray(items: readonly unknown[], depth: number): Refusal | undefined {
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      const isHole = item === undefined && !(index in items);
      const refusal = isHole ? unsupported('a hole in an array') : this.visit(item, depth);
      if (refusal) return refusal.under(`[${index}]`, item);
    }
    return checkToJson(items);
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
    return this.leastBytes > MAX_VALUE_BYTES ? new Refusal(() => tooLarge().message) : undefined;
  }
}

/** By name, because a test runner's sandbox has its own `Object`, `Array` and `Date`. */
function kindOf(value: object): string {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return 'Array';
  if (prototype === Object.prototype || prototype === null) return 'Object';
  const name: unknown = Object.hasOwn(prototype, 'constructor') && prototype.constructor?.name;
  const isImpostor = name === 'Object' && Object.getPrototypeOf(prototype) !== null;
  return typeof name === 'string' && name && !isImpostor ? name : 'an unnamed class';
}

/** JSON.stringify would call it, and store whatever it returned. */
function checkToJson(value: object): Refusal | undefined {
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' ? unsupported('an object with a toJSON method') : undefined;
}

function labelOf(key: string): string {
  return /^[A-Za-z_$][\w$]{0,59}$/.test(key) ? `.${key}` : `[${JSON.stringify(shorten(key))}]`;
}

function unsupported(what: string): Refusal {
  return new Refusal((path) => `${path} is ${what}; ${ALLOWED}`);
}

function invalidValue(message: string): CachetreeError {
  return new CachetreeError('INVALID_VALUE', printable(message));
}
