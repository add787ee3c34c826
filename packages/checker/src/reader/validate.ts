import type { CommitLine, HistoryLine, OpLine, RunLine } from '../lines.ts';
import { quote } from '../text.ts';

/** Keeps the recursive comparison of values within the stack. */
const MAX_VALUE_DEPTH = 500;

const NO_TIME = '"at" is missing; only an item present beforehand may lack it';

const CAUSES = ['id', 'expired', 'evicted', 'drained', 'restoredTo'] as const;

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

const texts = kind(
  'a list of strings',
  (value) => Array.isArray(value) && value.every(text.accepts),
);
const COVERS = Object.entries({ tags: optional(texts), prefixes: optional(texts), tagged: flag });

const ENTRY = Object.entries({ key: text, value: json, version: optional(position) });

const FORMAT_1 = {
  run: {
    format: oneOf(1, 2),
    lease: duration,
    slack: duration,
    complete: optional(oneOf('end')),
  },
  op: {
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
  },
  commit: {
    version: position,
    key: text,
    value: json,
    at: optional(time),
    id: optional(text),
    critical: flag,
    ttl: duration,
    expired: flag,
  },
  state: { node: text, position: optional(position), entries: list },
  fault: {
    at: time,
    until: optional(time),
    kind: text,
    nodes: texts,
    by: optional(time),
  },
  end: {},
};

const FORMAT_2: Record<HistoryLine['type'], Record<string, Kind>> = {
  ...FORMAT_1,
  run: { ...FORMAT_1.run, standbys: optional(texts) },
  op: {
    ...FORMAT_1.op,
    op: oneOf('read', 'write', 'delete', 'cas', 'invalidate', 'sync'),
    tags: optional(texts),
    loaded: flag,
    loaderStart: optional(time),
    position: optional(position),
    maxStale: duration,
    stale: flag,
  },
  commit: {
    ...FORMAT_1.commit,
    tags: optional(texts),
    drained: flag,
    evicted: flag,
    restoredTo: optional(position),
    node: optional(text),
  },
  load: {
    id: text,
    client: text,
    key: text,
    start: time,
    end: time,
    critical: flag,
    value: json,
    version: optional(position),
    loaderStart: optional(time),
    tags: optional(texts),
    maxStale: duration,
    stale: flag,
    fallback: flag,
    fellBack: flag,
    shared: flag,
    error: optional(text),
  },
  transaction: { tags: texts, start: time, end: time },
};

type Shape = [string, Kind][];

function shapesOf(format: Record<string, Record<string, Kind>>): {
  type: Shape;
  byType: Map<string, Shape>;
} {
  return {
    type: Object.entries({ type: oneOf(...Object.keys(format)) }),
    byType: new Map(Object.entries(format).map(([type, shape]) => [type, Object.entries(shape)])),
  };
}

const SHAPES = { 1: shapesOf(FORMAT_1), 2: shapesOf(FORMAT_2) };

const FORMAT_2_FIELDS = [
  ...['tags', 'loaded', 'loaderStart', 'covers', 'position', 'drained', 'evicted'],
  ...['maxStale', 'stale', 'restoredTo', 'standbys', 'node'],
];

/** Format 1 ignores fields that it does not list, whatever they mean in format 2. */
export function dropFormat2Fields(line: HistoryLine): void {
  if (line.type !== 'op' && line.type !== 'commit' && line.type !== 'run') return;
  for (const name of FORMAT_2_FIELDS) if (name in line) Reflect.deleteProperty(line, name);
}

/** What keeps a parsed line from being a `HistoryLine`, if anything. Extra fields are allowed. */
export function problemWith(parsed: unknown, format: RunLine['format']): string | undefined {
  const problem = problemIn(format, parsed);
  if (problem === undefined || format === 2 || problemIn(2, parsed) !== undefined) return problem;
  return `${problem}; this line needs format 2, from a run line at the top`;
}

function problemIn(format: RunLine['format'], parsed: unknown): string | undefined {
  const { type, byType } = SHAPES[format];
  const untyped = mismatch(parsed, type);
  if (untyped !== undefined) return untyped;
  const line = parsed as HistoryLine;
  if (line.type === 'run' && Number.isInteger(line.format) && line.format > 2) {
    return `format ${line.format} is newer than this checker, which reads formats 1 and 2; upgrade cachetree`;
  }
  return (
    mismatch(parsed, byType.get(line.type) ?? []) ??
    inconsistency(line) ??
    (format === 2 ? inconsistencyInFormat2(line) : undefined)
  );
}

function mismatch(parsed: unknown, shape: Shape): string | undefined {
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
      return NO_TIME;
    }
  } else if (line.type === 'state') {
    for (const [index, entry] of line.entries.entries()) {
      const problem = mismatch(entry, ENTRY);
      if (problem !== undefined) return `entry ${index + 1}: ${problem}`;
    }
  }
  return undefined;
}

function inconsistencyInFormat2(line: HistoryLine): string | undefined {
  if ((line.type === 'load' || line.type === 'transaction') && line.end < line.start) {
    return `"end" (${line.end}) is before "start" (${line.start})`;
  }
  if (line.type === 'load' || line.type === 'op') {
    const { loaderStart = -Infinity, end = Infinity } = line;
    if (loaderStart > end) return `"loaderStart" (${loaderStart}) is after "end" (${end})`;
  }
  if (line.type === 'op') {
    if (line.op === 'invalidate') return problemWithInvalidation(line);
    if (line.covers !== undefined) return `"covers" is for an "invalidate", not a "${line.op}"`;
    if (line.op === 'sync' && line.key !== '') return '"key" must be "" for a "sync"';
  } else if (line.type === 'commit') {
    const causes = CAUSES.filter((name) => line[name] || line[name] === 0);
    if (causes.length > 1)
      return `a commit has one cause, not both "${causes[0]}" and "${causes[1]}"`;
    if (line.at === undefined && causes.length > 0) return NO_TIME;
    if (line.restoredTo !== undefined) return problemWithInvalidation({ covers: {}, ...line });
    if (line.covers === undefined && !line.drained) return undefined;
    if (line.id === undefined && !line.drained) return 'an invalidation needs "id" or "drained"';
    return problemWithInvalidation(line);
  }
  return undefined;
}

function problemWithInvalidation({ covers, key, value }: OpLine | CommitLine): string | undefined {
  if (covers === undefined) return '"covers" is missing; an invalidation must say what it covers';
  const problem = mismatch(covers, COVERS);
  if (problem !== undefined) return `"covers": ${problem}`;
  // A misspelt field would cover nothing, and so excuse every stale read.
  const stray = Object.keys(covers).find((name) => !COVERS.some(([known]) => known === name));
  if (stray !== undefined)
    return `"covers" may have "tags", "prefixes" and "tagged", not ${quote(stray)}`;
  return key === '' && value === undefined
    ? undefined
    : 'an invalidation has the "key" "", and no "value"';
}

function describe(value: unknown): string {
  if (typeof value === 'number') return String(value);
  return json.accepts(value) ? quote(value) : 'a deeper value';
}

function fits(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((child) => fits(child, depth - 1));
}
