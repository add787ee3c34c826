import { invalidField, isMapping, partOf, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import type { Cast } from './cast.ts';
import { duration, has, key, name, namespace, positiveDuration, tags } from './fields.ts';
import { invalidatedTags, timeToLive, value, wholeNumber } from './fields.ts';
import type { Call, CallExpectation } from './scenario.ts';

const OF_SUCCESS = ['value', 'absent', 'source', 'version', 'loads', 'keys', 'mayFail'] as const;

const anyOutcome = {
  error: z.enum(['UNAVAILABLE', 'OUTCOME_UNKNOWN', 'ABORTED', 'CONFLICT', 'OVERLOADED']).optional(),
  mayFail: z.boolean().optional(),
  took: z
    .strictObject({ min: duration.optional(), max: duration.optional() })
    .refine(({ min, max }) => (min ?? max) !== undefined, 'must have min, max or both')
    .refine(({ min = 0, max = Infinity }) => min <= max, 'min must not be above max')
    .optional(),
};
const version = wholeNumber(1).optional();
const expecting = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<CallExpectation> =>
  (z.strictObject({ ...shape, ...anyOutcome }) as z.ZodType<CallExpectation>).default({});

const yes = z.literal(true, 'must be true');
const timeout = positiveDuration.optional();
const anyCall = { critical: z.boolean().optional(), timeout };
const anyWrite = { ...anyCall, onSilence: z.enum(['wait', 'abort']).optional() };
const versioned = { ...anyWrite, expect: expecting({ version }) };
const ofValue = { ttl: timeToLive.optional(), tags: tags.optional() };

type Operation = Omit<Call, 'type' | 'client' | 'op' | 'key' | 'namespace'> &
  Partial<Pick<Call, 'key' | 'namespace'>>;

const conditions = (cast: Cast) =>
  ({ ifVersion: wholeNumber(0).optional(), since: cast.token.optional() }) as const;

/** Each reads its fields, and gathers those that the library takes as they are into `options`. */
const OPERATIONS: Record<Call['op'], (source: Source, cast: Cast) => Operation> = {
  get(source, cast) {
    const expected = expecting({
      value: value.optional(),
      absent: z.boolean().optional(),
      source: z.enum(['l2', 'l1', 'db']).optional(),
      version,
    });
    const fields = { get: key, ...anyCall, after: cast.client.optional(), expect: expected };
    const { get, after, expect, namespace, ...options } = inNamespace(fields, source);
    return { key: get, after, expect, namespace, options };
  },
  set(source, cast) {
    const fields = { set: key, to: value, ...ofValue, ...conditions(cast), ...versioned };
    const { set, to, since, expect, namespace, ...options } = inNamespace(fields, source);
    return { key: set, value: to, since, expect, namespace, options };
  },
  delete(source, cast) {
    const fields = { delete: key, ...conditions(cast), ...versioned };
    const { delete: given, since, expect, namespace, ...options } = inNamespace(fields, source);
    return { key: given, since, expect, namespace, options };
  },
  getOrSet(source, cast) {
    const expected = expecting({ value: value.optional(), loads: z.boolean().optional() });
    const loader = { load: value, hold: name.optional() };
    const fields = { getOrSet: key, ...loader, ...ofValue, ...anyWrite, expect: expected };
    const { getOrSet, load, hold, expect, namespace, ...options } = inNamespace(fields, source);
    cast.introduce('loader', partOf(source, 'hold'));
    return { key: getOrSet, value: load, name: hold, expect, namespace, options };
  },
  invalidate(source) {
    const schema = z.strictObject({ invalidate: invalidatedTags, ...versioned });
    const { invalidate, expect, ...options } = validate(schema, source);
    return { tags: invalidate, expect, options };
  },
  clear(source) {
    const fields = { clear: yes, ...versioned };
    const { critical, onSilence, timeout, expect, namespace } = inNamespace(fields, source);
    return { expect, namespace, options: { critical, onSilence, timeout } };
  },
  keys(source) {
    const expected = expecting({ keys: z.array(key, 'must be a list of keys').optional() });
    const fields = { keys: yes, prefix: key.optional(), timeout, expect: expected };
    const read = inNamespace(fields, source);
    const options = { timeout: read.timeout };
    return { key: read.prefix, expect: read.expect, namespace: read.namespace, options };
  },
  sync(source) {
    const schema = z.strictObject({ sync: yes, ...anyWrite, expect: expecting({}) });
    const { critical, onSilence, timeout, expect } = validate(schema, source);
    return { expect, options: { critical, onSilence, timeout } };
  },
  watch(source, cast) {
    const { watch, as, namespace } = inNamespace({ watch: key, as: name.optional() }, source);
    cast.introduce('watch', partOf(source, 'as'));
    return { key: watch, name: as, expect: {}, namespace, options: {} };
  },
  token(source, cast) {
    const { token } = validate(z.strictObject({ token: name }), source);
    cast.introduce('token', partOf(source, 'token'));
    return { name: token, expect: {}, options: {} };
  },
};

/** What follows a client's name in a step. */
export function readCall(client: string, source: Source, cast: Cast): Call {
  const ops = Object.keys(OPERATIONS) as Call['op'][];
  const op = ops.find((word) => has(source, word));
  const { value: expected = {} } = partOf(source, 'expect');
  if (!isMapping(expected)) {
    const problem = 'must be a mapping, such as { value: 1 } or { error: CONFLICT }';
    throw invalidField(source, ['expect'], problem);
  }
  if (op === undefined) {
    const usual = '{ get: KEY }, { set: KEY, to: VALUE } or { delete: KEY }';
    throw invalidField(source, [], `must be ${usual}, or have one of: ${ops.slice(3).join(', ')}`);
  }
  const { key = '', namespace = [], ...operation } = OPERATIONS[op](source, cast);
  const call: Call = { type: 'call', client, op, key, namespace, ...operation };
  checkConsistent(call, source);
  if (op === 'sync') cast.needsOutbox = true;
  return call;
}

function inNamespace<Shape extends z.ZodRawShape>(
  shape: Shape,
  source: Source,
): z.output<z.ZodObject<Shape, z.core.$strict>> & Partial<Pick<Call, 'namespace'>> {
  const schema = z.strictObject({ ...shape, namespace: namespace.optional() });
  return validate(schema, source) as ReturnType<typeof inNamespace<Shape>>;
}

function checkConsistent({ expect, options, since }: Call, source: Source): void {
  const clash = (field: string, other: string): Error =>
    invalidField(source, ['expect', field], `cannot go with "${other}"`);
  const ofSuccess = OF_SUCCESS.find((field) => expect[field] !== undefined);
  if (expect.error && ofSuccess) throw clash(ofSuccess, 'error');
  if (expect.absent && expect.value !== undefined) throw clash('value', 'absent');
  if (expect.absent && expect.version !== undefined) throw clash('version', 'absent');
  if (options.onSilence && !options.critical) {
    throw invalidField(source, ['onSilence'], 'applies only with "critical: true"');
  }
  if (since !== undefined && options.ifVersion !== undefined) {
    throw invalidField(source, ['since'], 'cannot go with "ifVersion"');
  }
}
