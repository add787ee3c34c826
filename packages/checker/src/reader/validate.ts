import type { HistoryLine } from '../lines.ts';
import { quote } from '../text.ts';

/** Keeps the recursive comparison of values within the stack. */
const MAX_VALUE_DEPTH = 500;

type Fields = Record<string, unknown>;

interface Kind {
  allowed: string;
  accepts(value: unknown): boolean;
}

const kind = (allowed: string, accepts: Kind['accepts']): Kind => ({ allowed, accepts });
const optional = ({ allowed, accepts }: Kind): Kind =>
  kind(allowed, (value) => value === undefined || accepts(value));
const oneOf = (...choices: unknown[]): Kind =>
  kind(choices.map(quote).join(' or '), (value) => choices.includes(value));

const text = kind('a string', (value) => typeof value === 'string');
const flag = optional(oneOf(true, false));
const time = kind('a number of milliseconds', Number.isFinite);
const duration = optional(
  kind('a number of milliseconds, 0 or more', (value) => time.accepts(value) && Number(value) >= 0),
);
const position = kind(
  'a whole number, 0 or more',
  (value) => Number.isSafeInteger(value) && Number(value) >= 0,
);
const json = kind(`nested at most ${MAX_VALUE_DEPTH} deep`, (value) =>
  fits(value, MAX_VALUE_DEPTH),
);
const list = kind('a list', Array.isArray);

const ENTRY = Object.entries({ key: text, value: json, version: optional(position) });

const SHAPES: Record<HistoryLine['type'], [string, Kind][]> = {
  run: Object.entries({
    format: oneOf(1),
    lease: duration,
    slack: duration,
    complete: optional(oneOf('end')),
  }),
  op: Object.entries({
    id: text,
    client: text,
    op: oneOf('read', 'write', 'delete', 'cas'),
    key: text,
    value: json,
    start: time,
    end: optional(time),
    outcome: oneOf('ok', 'conflict', 'failed', 'unknown'),
    version: optional(position),
    critical: flag,
    via: optional(text),
    source: optional(oneOf('l2', 'l1', 'db')),
    expect: json,
    ifVersion: optional(position),
    unchangedSince: optional(position),
    ttl: duration,
    after: optional(position),
    watch: optional(text),
    timeout: duration,
    calm: flag,
    error: optional(text),
  }),
  commit: Object.entries({
    version: position,
    key: text,
    value: json,
    at: optional(time),
    id: optional(text),
    critical: flag,
    ttl: duration,
    expired: flag,
  }),
  state: Object.entries({ node: text, position: optional(position), entries: list }),
  fault: Object.entries({
    at: time,
    until: optional(time),
    kind: text,
    nodes: kind('a list of strings', (value) => Array.isArray(value) && value.every(text.accepts)),
    by: optional(time),
  }),
  end: [],
};

const TYPE = Object.entries({ type: oneOf(...Object.keys(SHAPES)) });

/** What keeps a parsed line from being a `HistoryLine`, if anything. Extra fields are allowed. */
export function problemWith(parsed: unknown): string | undefined {
  const untyped = mismatch(parsed, TYPE);
  if (untyped !== undefined) return untyped;
  const line = parsed as HistoryLine;
  if (line.type === 'run' && Number.isInteger(line.format) && line.format > 1) {
    return `format ${line.format} is newer than this checker, which reads format 1; upgrade cachetree`;
  }
  return mismatch(parsed, SHAPES[line.type]) ?? inconsistency(line);
}

function mismatch(parsed: unknown, shape: [string, Kind][]): string | undefined {
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) {
    return `expected a JSON object, not ${describe(parsed)}`;
  }
  for (const [name, { accepts, allowed }] of shape) {
    const value = (parsed as Fields)[name];
    if (accepts(value)) continue;
    if (value === undefined) return `"${name}" is missing; it must be ${allowed}`;
    return `"${name}" must be ${allowed}, not ${describe(value)}`;
  }
  return undefined;
}

function inconsistency(line: HistoryLine): string | undefined {
  if (line.type === 'op') {
    const { op, outcome, start, end } = line;
    if (end === undefined && outcome !== 'unknown') {
      return '"end" is missing; only an "unknown" outcome may lack it';
    }
    if (end !== undefined && end < start) return `"end" (${end}) is before "start" (${start})`;
    if (op === 'read' && outcome === 'conflict') return 'a read cannot end in a "conflict"';
  } else if (line.type === 'commit') {
    if (line.at === undefined && (line.id !== undefined || line.expired)) {
      return '"at" is missing; only an item present beforehand may lack it';
    }
  } else if (line.type === 'state') {
    for (const [index, entry] of line.entries.entries()) {
      const problem = mismatch(entry, ENTRY);
      if (problem !== undefined) return `entry ${index + 1}: ${problem}`;
    }
  }
  return undefined;
}

function describe(value: unknown): string {
  if (typeof value === 'number') return String(value);
  return json.accepts(value) ? quote(value) : 'a deeper value';
}

function fits(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((child) => fits(child, depth - 1));
}
