import type * as z from 'zod/mini';
import type { CachetreeError } from '../errors.ts';
import { invalidConfig } from './invalid.ts';
import { shorten } from './printable.ts';
import { redactSecrets } from './secrets.ts';
import { oddSpaceIn } from './slips.ts';

export type FieldPath = readonly PropertyKey[];

/** Data as its author wrote it, and where. */
export interface Source {
  readonly value: unknown;
  readonly file?: string;
  /** The line of a field, or of its nearest enclosing field that exists. */
  readonly lineOf?: (path: FieldPath) => number | undefined;
  /** Where `value` lies in its file, if it is only a part of it. */
  readonly within?: FieldPath;
}

type Issue = z.core.$ZodIssue;

/** Of either build of zod. */
type Schema<T> = z.core.$ZodType<T> & Pick<z.ZodMiniType, 'safeParse'>;

const TYPE_NAMES: Readonly<Record<string, string>> = {
  object: 'a mapping of fields',
  record: 'a mapping',
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
};

export function isMapping(input: unknown): input is object {
  return Object.prototype.toString.call(input) === '[object Object]';
}

/** One field as a source of its own, whose errors still give the whole path. */
export function partOf(source: Source, ...path: FieldPath): Source {
  return {
    value: path.reduce(fieldOf, source.value),
    file: source.file,
    lineOf: (rest) => source.lineOf?.([...path, ...rest]),
    within: [...(source.within ?? []), ...path],
  };
}

export function invalidField(source: Source, path: FieldPath, problem: string): CachetreeError {
  const place = { file: source.file, line: source.lineOf?.(path) };
  return invalidConfig(place, formatPath([...(source.within ?? []), ...path]), problem);
}

/**
 * Parses a value, or throws one error with the file, line and field of its first problem.
 * Messages quote `source.value`, so a `value` with secrets filled in is never shown.
 */
export function validate<T>(schema: Schema<T>, source: Source, value = source.value): T {
  const result = schema.safeParse(value, { error: explainIssue });
  if (result.success) return result.data as T;
  const issue = mostTelling(result.error.issues);
  if (issue.code === 'unrecognized_keys') {
    throw invalidField(source, [...issue.path, ...issue.keys.slice(0, 1)], issue.message);
  }
  // A file that is one bare string may be a key or a password, given by mistake.
  const isField = issue.path.length > 0 || source.within !== undefined;
  const isShown = isField && !issue.path.includes('secret');
  const written = isShown ? issue.path.reduce(fieldOf, source.value) : undefined;
  const found = written === undefined ? '' : ` (found ${describe(written)})`;
  const odd = typeof written === 'string' ? oddSpaceIn(written) : undefined;
  throw invalidField(source, issue.path, issue.message + found + (odd ? `; it ${odd}` : ''));
}

/** Wording for the issues that a schema does not word itself. */
function explainIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'unrecognized_keys': {
      const { shape } = (issue.inst as z.core.$ZodObject)._zod.def;
      return `unknown field; allowed: ${Object.keys(shape).join(', ')}`;
    }
    case 'invalid_type': {
      const type = TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`;
      return issue.input === undefined ? `is missing; it must be ${type}` : `must be ${type}`;
    }
    case 'invalid_value':
      return `must be one of: ${issue.values.map(String).join(', ')}`;
    default:
      return undefined;
  }
}

/** A misspelt field explains a missing one, and a union's deepest failure explains the union's. */
function mostTelling(issues: readonly Issue[]): Issue {
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as Issue);
  if (issue.code !== 'invalid_union') return issue;
  const [closest] = issue.errors
    .filter((branch) =>
      branch.some(({ path, code }) => path.length || code === 'unrecognized_keys'),
    )
    .sort((a, b) => a.length - b.length);
  if (!closest) return issue;
  const inner = mostTelling(closest);
  return { ...inner, path: [...issue.path, ...inner.path] };
}

function fieldOf(container: unknown, key: PropertyKey): unknown {
  if (typeof container !== 'object' || container === null) return undefined;
  return Object.hasOwn(container, key) ? Reflect.get(container, key) : undefined;
}

function describe(value: unknown): string {
  if (typeof value === 'string') return `"${shorten(redactSecrets(value))}"`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object') return String(value);
  if (value === null) return 'nothing';
  return Array.isArray(value) ? 'a list' : 'a mapping';
}

/** Inside `{ }`, a comma in a password or a colon with no space turns a secret into a field's name. */
function fieldName(key: string): string {
  return redactSecrets(key)
    .replace(/^.*@/s, '***@')
    .replace(/^secret:.+/s, 'secret:***');
}

function formatPath(path: FieldPath): string {
  const steps = path.map((key) =>
    typeof key === 'number' ? `[${key}]` : `.${shorten(fieldName(String(key))) || '""'}`,
  );
  return steps.join('').replace(/^\./, '');
}
