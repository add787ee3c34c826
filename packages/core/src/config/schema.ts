// The small build of zod, because every start pays for loading this.
import * as z from 'zod/mini';
import { MAX_PORT, toEndpoint, toHostPort } from './address.ts';
import { toMilliseconds } from './duration.ts';
import { toBytes } from './size.ts';
import { isMapping } from './source.ts';

export const MAX_NODES = 50_000;
/** A child that looks for the owner asks every candidate at once. */
export const MAX_STANDBYS = 63;

type Reader<T> = (input: unknown) => T | undefined;

/** A field with one message for every way to get it wrong: what it must be. */
function field<T>(allowed: string, read: Reader<T>): z.ZodMiniType<T> {
  const transform = z.transform((input, context) => {
    const value = read(input);
    if (value !== undefined) return value;
    context.issues.push({ code: 'custom', input, message: `must be ${allowed}` });
    return z.NEVER;
  });
  return z.pipe(z.unknown(), transform);
}

/** Reads any scalar as text, so that `7400` and a variable that holds `7400` are alike. */
function asText<T>(read: (text: string) => T | undefined): Reader<T> {
  return (input) => {
    if (!['string', 'number', 'boolean'].includes(typeof input)) return undefined;
    const text = String(input).trim();
    return /\p{Cc}/u.test(text) ? undefined : read(text);
  };
}

function matching(pattern: RegExp): Reader<string> {
  const read = asText((text) => (pattern.test(text) ? text : undefined));
  return (input) => (typeof input === 'string' ? read(input) : undefined);
}

function within(min: number, max: number, read: Reader<number>): Reader<number> {
  return (input) => {
    const value = read(input);
    return value !== undefined && value >= min && value <= max ? value : undefined;
  };
}

const digits = asText((text) => (/^\d+$/.test(text) ? Number(text) : undefined));

function wholeNumber(min: number, max: number): z.ZodMiniType<number> {
  return field(`a whole number from ${min} to ${max}`, within(min, max, digits));
}

/** Not `Infinity`, which JSON would turn into `null`. */
const UNLIMITED = Number.MAX_SAFE_INTEGER;

function limit(allowed: string, read: Reader<number>): z.ZodMiniType<number> {
  const unlimited = asText((text) => (/^unlimited$/i.test(text) ? UNLIMITED : undefined));
  const bounded = within(1, UNLIMITED, read);
  return field(`${allowed}, or unlimited`, (input) => unlimited(input) ?? bounded(input));
}

/** A heading with nothing under it is `null` in YAML, and means the defaults. */
function section<Shape extends z.core.$ZodShape>(
  shape: Shape,
): z.ZodMiniType<z.output<z.ZodMiniObject<Shape, z.core.$strict>>> {
  const allowed = Object.keys(shape).join(', ');
  const fields = z.strictObject(shape);
  const mapping = field(`a mapping with any of: ${allowed}`, (input) =>
    isMapping(input ?? {}) ? ((input ?? {}) as z.input<typeof fields>) : undefined,
  );
  return z.pipe(mapping, fields);
}

function prepared<T>(
  prepare: (input: unknown) => unknown,
  schema: z.ZodMiniType<T>,
): z.ZodMiniType<T> {
  return z.pipe(z.transform(prepare), schema);
}

export const NAME = /^[A-Za-z][\w.-]{0,47}$/;
const NAME_RULE = 'up to 48 letters, digits, "_", "-" and ".", starting with a letter';
const name = field(`a name of ${NAME_RULE}`, matching(NAME));
const port = wholeNumber(1, MAX_PORT);
const flag = field(
  'true or false',
  asText((text) => (/^(true|false)$/i.test(text) ? /true/i.test(text) : undefined)),
);

const node = section({
  parent: z.optional(name),
  standby: z.optional(flag),
  address: z.optional(
    field(
      `tcp://HOST:PORT, with a host that others can reach and a port from 1 to ${MAX_PORT}, or ipc://PATH`,
      asText((text) => (text.startsWith('tcp://*') ? undefined : toEndpoint(text))),
    ),
  ),
  listen: z.optional(
    field(
      'a port, HOST:PORT, tcp://HOST:PORT or ipc://PATH',
      asText((text) => toEndpoint(text) ?? toEndpoint(`tcp://${toHostPort(text) ?? ''}`)),
    ),
  ),
  http: z.optional(
    field(
      `a port from 1 to ${MAX_PORT}, or HOST:PORT`,
      asText((text) => toHostPort(text.replace(/^\*:/, '0.0.0.0:'))),
    ),
  ),
});

// A Map, because an id such as `constructor` means something to every plain object.
const nodes = prepared(
  (input) => (isMapping(input) ? new Map(Object.entries(input)) : input),
  z.map(z.string().check(z.regex(NAME, `a node's id must be ${NAME_RULE}`)), node, {
    error: 'must be a mapping from ids to nodes, starting with db',
  }),
);

const keys = prepared(
  (input) => (typeof input === 'string' ? { dir: input } : input),
  section({
    dir: field('the path of a folder of keys', matching(/./)),
    client: z._default(name, 'client'),
    admitted: z.optional(z.array(name)),
  }),
);

/** Whoever has seen one handshake can try guesses at leisure. */
const MIN_SECRET_LENGTH = 32;
const MAX_SECRETS = 4;
const oneSecret = matching(new RegExp(`^.{${MIN_SECRET_LENGTH},}$`));
const secret = field(
  `one line of at least ${MIN_SECRET_LENGTH} characters, such as "openssl rand -base64 32" prints, ` +
    `or a list of 1 to ${MAX_SECRETS} of them`,
  (input) => {
    const secrets = (Array.isArray(input) ? input : [input]).map(oneSecret);
    const isValid = secrets.length >= 1 && secrets.length <= MAX_SECRETS && secrets.every(Boolean);
    return isValid ? (secrets as string[]) : undefined;
  },
);

const hopDelay = field('a duration, such as 20ms', toMilliseconds);
const delay = section({ min: z._default(hopDelay, 0), max: hopDelay }).check(
  z.refine(({ min, max }) => min <= max, { path: ['min'], error: 'must not be above delay.max' }),
);

const BUILT_IN_STORE = /^(?:memory|sqlite|postgres|postgresql)(?::|$)/;
const VALID_BUILT_IN_STORE = /^(?:memory$|sqlite:(?!:memory:$|\/*$)|postgres(?:ql)?:\/\/)/;
const PLUGIN_STORE = /^[A-Za-z][\w+.-]*(?::|$)/;

function readStore(input: unknown): string | undefined {
  const isBuiltIn = matching(BUILT_IN_STORE)(input) !== undefined;
  return matching(isBuiltIn ? VALID_BUILT_IN_STORE : PLUGIN_STORE)(input);
}

const fields = {
  transport: z._default(
    field("memory, zmq, tcp or a plugin's name", matching(/^[\w@][\w/.+-]*$/)),
    'memory',
  ),
  store: z._default(
    field("memory, sqlite:PATH, postgres://... or a plugin's NAME:...", readStore),
    'memory',
  ),
  lease: z._default(
    field('a duration from 20ms to 1 min, such as 2s', within(20, 60_000, toMilliseconds)),
    2000,
  ),
  shape: z.optional(
    section({
      l1: z.optional(wholeNumber(0, MAX_NODES)),
      l2PerL1: z.optional(wholeNumber(0, MAX_NODES)),
      standbys: z.optional(wholeNumber(0, MAX_STANDBYS)),
    }),
  ),
  nodes: z.optional(nodes),
  basePort: z._default(port, 7400),
  httpBasePort: z.optional(port),
  cache: z.prefault(
    section({
      maxEntries: z._default(limit('a whole number of at least 1', digits), 100_000),
      maxBytes: z._default(
        limit('a size of at least 1 byte, such as 256mb (units: b, kb, mb, gb, tb)', toBytes),
        256 * 2 ** 20,
      ),
      maxAge: z.optional(
        field('a duration of at least 1ms, such as 1h', within(1, Infinity, toMilliseconds)),
      ),
    }),
    {},
  ),
  maxStoreBytes: z.nullish(limit('a size, such as 10gb (units: b, kb, mb, gb, tb)', toBytes)),
  delay: z.nullish(delay),
  keys: z.optional(keys),
  secret: z.optional(secret),
  insecure: z._default(flag, false),
};

export const configSchema = section(fields);
export const CONFIG_FIELDS: readonly string[] = Object.keys(fields);

/** The fields, each valid by itself, before they are checked against each other. */
export type Settings = z.output<typeof configSchema>;
export type NodeSettings = z.output<typeof node>;
