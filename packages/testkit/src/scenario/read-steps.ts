import { invalidField, isMapping, partOf, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import type { Cast } from './cast.ts';
import { duration, oneOrMore, positiveDuration, wholeNumber } from './fields.ts';
import { readCall } from './read-call.ts';
import { readAwaited, readCondition } from './read-condition.ts';
import { readFaults, type FaultKind } from './read-fault.ts';
import { readSql } from './read-sql.ts';
import { THE_OWNER, type Action, type Step } from './scenario.ts';

const TERMS_OF_PATIENCE = 8;

interface Verb {
  /** The other fields that may stand beside the verb. */
  readonly beside?: readonly string[];
  read(argument: Source, cast: Cast, step: Source): Action;
}

function fault(kind: FaultKind, ...beside: string[]): Verb {
  return {
    beside: ['as', ...beside],
    read: (argument, cast, step) => ({
      type: 'fault',
      specs: readFaults(kind, argument, cast),
      name: cast.introduce('fault', partOf(step, 'as')),
      mayNotFire: validate(z.boolean().default(false), partOf(step, 'mayNotFire')),
    }),
  };
}

function bare(type: 'heal' | 'settle'): Verb {
  const nothing = z.null(`takes nothing; write "- ${type}"`).optional();
  return { read: (argument) => (validate(nothing, argument), { type }) };
}

const VERBS: Readonly<Record<string, Verb>> = {
  say: { read: (text) => ({ type: 'say', text: validate(z.string(), text) }) },
  wait: { read: (delay) => ({ type: 'wait', delayMs: validate(duration, delay) }) },
  expect: { read: (facts, cast) => ({ type: 'expect', condition: readCondition(facts, cast) }) },
  until: {
    beside: ['within'],
    read: (facts, cast, step) => ({
      type: 'until',
      awaited: readAwaited(facts, cast),
      withinMs: validate(
        positiveDuration.default(TERMS_OF_PATIENCE * cast.config.lease),
        partOf(step, 'within'),
      ),
    }),
  },
  settle: bare('settle'),
  together: { read: (list, cast) => ({ type: 'together', steps: readSteps(list, cast) }) },
  sequence: {
    beside: ['times'],
    read: (list, cast, step) => ({
      type: 'sequence',
      steps: readSteps(list, cast),
      times: validate(wholeNumber(1, 10_000).default(1), partOf(step, 'times')),
    }),
  },
  start: {
    beside: ['as'],
    read: (body, cast, step) => ({
      type: 'start',
      steps: Array.isArray(body.value) ? readSteps(body, cast) : [readStep(body, cast)],
      name: cast.introduce('task', partOf(step, 'as')),
    }),
  },
  await: { read: (task, cast) => ({ type: 'await', name: validate(cast.task, task) }) },
  connect: {
    read(argument, cast) {
      const client = validate(cast.newcomer, argument);
      cast.enter(client);
      return { type: 'connect', client };
    },
  },
  close: {
    read(argument, cast) {
      const client = validate(cast.client, argument);
      cast.leave(client);
      return { type: 'close', client };
    },
  },
  release: { read: (name, cast) => ({ type: 'release', name: validate(cast.loader, name) }) },
  sql: { read: readSql },
  crash: fault('crash'),
  crashAt: fault('crashAt', 'mayNotFire'),
  delay: fault('delay', 'mayNotFire'),
  drop: fault('drop', 'mayNotFire'),
  cut: fault('cut'),
  stall: fault('stall'),
  pause: fault('pause'),
  skew: fault('skew'),
  recover: {
    read(ids, cast) {
      const rule =
        'the owner is running; to recover one that crashed, give its crash "as: NAME", and use "end: NAME"';
      const node = cast.node.refine((id) => id !== THE_OWNER, rule);
      return { type: 'recover', nodes: validate(oneOrMore(node), ids) };
    },
  },
  end: { read: (name, cast) => ({ type: 'end', name: validate(cast.fault, name) }) },
  heal: bare('heal'),
};

/** Older files may have clients of these names. There the name means the client. */
const YIELDING = ['release', 'sql'];

/** No client may have one of these names. */
export const KEYWORDS: ReadonlySet<string> = new Set(
  Object.entries(VERBS).flatMap(([verb, { beside = [] }]) =>
    YIELDING.includes(verb) ? [] : [verb, ...beside],
  ),
);

export function readSteps(source: Source, cast: Cast): Step[] {
  const rule = 'must be a list of one or more steps';
  const list = validate(z.array(z.unknown(), rule).min(1, rule), source);
  return list.map((_, index) => readStep(partOf(source, index), cast));
}

function readStep(source: Source, cast: Cast): Step {
  const fields = fieldsOf(source.value);
  const word = fields.find((field) => Object.hasOwn(VERBS, field) || cast.clients.has(field));
  if (word === undefined) {
    const allowed = [...cast.clients.keys(), ...Object.keys(VERBS)].join(', ');
    const problem = fields.length > 0 ? 'unknown client or step' : 'must be a step';
    throw invalidField(source, fields.slice(0, 1), `${problem}; allowed: ${allowed}`);
  }
  const verb = cast.clients.has(word) ? callBy(word) : (VERBS[word] as Verb);
  const stray = fields.find((field) => field !== word && !verb.beside?.includes(field));
  if (stray !== undefined) {
    const allowed = verb.beside ? `allowed beside it: ${verb.beside.join(', ')}; ` : '';
    const advice = `indent a field of ${word} under it, and start a new step with "- "`;
    throw invalidField(source, [stray], `cannot stand beside ${word}; ${allowed}${advice}`);
  }
  return { ...verb.read(partOf(source, word), cast, source), source };
}

function callBy(client: string): Verb {
  return {
    read: (call, cast) => readCall(validate(cast.client, call, client), call, cast),
  };
}

function fieldsOf(step: unknown): string[] {
  if (typeof step === 'string') return [step];
  return isMapping(step) ? Object.keys(step) : [];
}
