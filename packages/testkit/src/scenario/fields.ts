import type { MessageType } from '@cachetree/core';
import {
  storedKey,
  encodeValue,
  isMapping,
  messageOf,
  type Source,
} from '@cachetree/core/internal';
import {
  checkedTags,
  LIMITS,
  MESSAGE_TYPES,
  namespacePrefix,
  toMilliseconds,
} from '@cachetree/core/internal';
import { z } from 'zod';

const LONGEST_MS = 24 * 3_600_000;
const MOST_LISTED = 24;

export function has({ value }: Source, field: string): boolean {
  return isMapping(value) && Object.hasOwn(value, field);
}

/** A field whose reader returns its value, or throws what is wrong with it. */
function field<T>(read: (input: unknown) => T): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    try {
      return read(input);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  });
}

function mustBe(allowed: string, input: unknown): never {
  throw new Error(`${input === undefined ? 'is missing; it ' : ''}must be ${allowed}`);
}

function durationFrom(leastMs: number, insteadOfZero = ''): z.ZodType<number> {
  return field((input) => {
    const ms = toMilliseconds(input) ?? NaN;
    if (ms >= leastMs && ms <= LONGEST_MS) return ms;
    return mustBe(
      `a duration from ${leastMs}ms to 24h, such as 250ms or 2s${ms === 0 ? insteadOfZero : ''}`,
      input,
    );
  });
}

export const duration = durationFrom(0);
export const positiveDuration = durationFrom(1);
export const timeToLive = durationFrom(
  1,
  '; for no expiry leave it out, and to remove the key use delete',
);

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least} up` : `from ${least} to ${most}`;
  return field((input) =>
    typeof input === 'number' && Number.isInteger(input) && input >= least && input <= most
      ? input
      : mustBe(`a whole number ${range}`, input),
  );
}

// A number is refused, not converted: YAML has already turned 007 into 7.
export const key = field((input) => {
  if (typeof input !== 'string') return mustBe('a key; quote one that looks like a number', input);
  storedKey(input);
  return input;
});

const tag = field((input) => {
  if (typeof input !== 'string') return mustBe('a tag; quote one that looks like a number', input);
  checkedTags([input], 1);
  return input;
});

function tagList(most: number): z.ZodType<string[]> {
  return oneOrMore(tag).refine(({ length }) => length <= most, `must be at most ${most} tags`);
}

export const tags = tagList(LIMITS.tagsPerValue);
export const invalidatedTags = tagList(LIMITS.tagsPerInvalidation);

/** A name, or the names of namespaces inside each other. */
export const namespace = field((input) => {
  const names: unknown[] = Array.isArray(input) ? input : [input];
  if (names.length === 0 || !names.every((it) => typeof it === 'string')) {
    return mustBe(
      "a namespace's name or a list of them; quote one that looks like a number",
      input,
    );
  }
  names.reduce(namespacePrefix, '');
  return names;
});

export const value = field((input) => {
  if (input === undefined) mustBe('a value', input);
  encodeValue(input);
  return input;
});

// Through a Map, because a key such as `__proto__` means something to every plain object.
export const items = z
  .preprocess(
    (input) => (isMapping(input) ? new Map(Object.entries(input)) : input),
    z.map(key, value, { error: 'must be a mapping from keys to values' }),
  )
  .transform((map) => [...map]);

export const name = field((input) =>
  typeof input === 'string' && /^[A-Za-z][\w-]{0,43}$/.test(input)
    ? input
    : mustBe('a name of up to 44 letters, digits, "_" and "-", starting with a letter', input),
);

export const messageType = among(
  'a message type',
  new Set(MESSAGE_TYPES),
) as z.ZodType<MessageType>;

export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const list = z.array(item).min(1, 'must not be an empty list');
  return z.unknown().transform((input, context) => {
    const result = (Array.isArray(input) ? list : item.transform((one) => [one])).safeParse(input);
    if (result.success) return result.data;
    for (const { path, message } of result.error.issues) {
      context.addIssue({ code: 'custom', path, message });
    }
    return z.NEVER;
  });
}

/** One of `names`, which may still grow while the file is read. */
export function among(what: string, names: ReadonlySet<string>): z.ZodType<string> {
  return field((input) => {
    if (typeof input === 'string' && names.has(input)) return input;
    const listed = [...names].slice(0, MOST_LISTED).join(', ') || 'there is none';
    return mustBe(`${what}: ${listed}${names.size > MOST_LISTED ? ', ...' : ''}`, input);
  });
}
