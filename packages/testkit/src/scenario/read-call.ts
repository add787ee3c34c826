import { invalidField, isMapping, partOf, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import type { Cast } from './cast.ts';
import { duration, key, positiveDuration, timeToLive, value, wholeNumber } from './fields.ts';
import type { Call, CallExpectation } from './scenario.ts';

const OPS = ['get', 'set', 'delete'] as const;
const OF_SUCCESS = ['value', 'absent', 'source', 'version', 'mayFail'] as const;

const anyOutcome = {
  version: wholeNumber(1).optional(),
  error: z.enum(['UNAVAILABLE', 'OUTCOME_UNKNOWN', 'ABORTED', 'CONFLICT', 'OVERLOADED']).optional(),
  mayFail: z.boolean().optional(),
  took: z
    .strictObject({ min: duration.optional(), max: duration.optional() })
    .refine(({ min, max }) => (min ?? max) !== undefined, 'must have min, max or both')
    .refine(({ min = 0, max = Infinity }) => min <= max, 'min must not be above max')
    .optional(),
};
const readOutcome = z.strictObject({
  value: value.optional(),
  absent: z.boolean().optional(),
  source: z.enum(['l2', 'l1', 'db']).optional(),
  ...anyOutcome,
});
const anyCall = { critical: z.boolean().optional(), timeout: positiveDuration.optional() };
const anyWrite = {
  ...anyCall,
  onSilence: z.enum(['wait', 'abort']).optional(),
  ifVersion: wholeNumber(0).optional(),
  expect: z.strictObject(anyOutcome).default({}),
};
const set = z.strictObject({ set: key, to: value, ttl: timeToLive.optional(), ...anyWrite });
const remove = z.strictObject({ delete: key, ...anyWrite });

/** What follows a client's name in a step. */
export function readCall(client: string, source: Source, cast: Cast): Call {
  const call = { type: 'call', client, ...readOperation(source, cast) } as const;
  checkConsistent(call.expect, source);
  if (call.options.onSilence && !call.options.critical) {
    throw invalidField(source, ['onSilence'], 'applies only with "critical: true"');
  }
  return call;
}

function readOperation(source: Source, cast: Cast): Omit<Call, 'type' | 'client'> {
  const written = source.value;
  const op = OPS.find((name) => isMapping(written) && Object.hasOwn(written, name));
  const { value: expected = {} } = partOf(source, 'expect');
  if (!isMapping(expected)) {
    throw invalidField(
      source,
      ['expect'],
      'must be a mapping, such as { value: 1 } or { error: CONFLICT }',
    );
  }
  switch (op) {
    case 'get': {
      const schema = z.strictObject({
        get: key,
        ...anyCall,
        after: cast.client.optional(),
        expect: readOutcome.default({}),
      });
      const { get, after, expect, ...options } = validate(schema, source);
      return { op, key: get, after, expect, options };
    }
    case 'set': {
      const { set: key, to, expect, ...options } = validate(set, source);
      return { op, key, value: to, expect, options };
    }
    case 'delete': {
      const { delete: key, expect, ...options } = validate(remove, source);
      return { op, key, expect, options };
    }
    case undefined:
      throw invalidField(
        source,
        [],
        'must be { get: KEY }, { set: KEY, to: VALUE } or { delete: KEY }',
      );
  }
}

function checkConsistent(expect: CallExpectation, source: Source): void {
  const clash = (field: string, other: string): Error =>
    invalidField(source, ['expect', field], `cannot go with "${other}"`);
  const ofSuccess = OF_SUCCESS.find((field) => expect[field] !== undefined);
  if (expect.error && ofSuccess) throw clash(ofSuccess, 'error');
  if (expect.absent && expect.value !== undefined) throw clash('value', 'absent');
  if (expect.absent && expect.version !== undefined) throw clash('version', 'absent');
}
