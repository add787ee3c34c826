import { invalidField, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import type { Cast } from './cast.ts';
import {
  has,
  items,
  key,
  messageType,
  namespace,
  oneOrMore,
  value,
  wholeNumber,
} from './fields.ts';
import type { Condition, Sighting } from './scenario.ts';

export function readCondition(source: Source, cast: Cast): Condition {
  if (has(source, 'fired')) return validate(z.strictObject({ fired: cast.fault }), source);
  if (has(source, 'loading')) return validate(z.strictObject({ loading: cast.loader }), source);
  if (has(source, 'watch')) {
    const absent = z.literal(true, 'must be true').optional();
    const schema = z.strictObject({ watch: cast.watch, value: value.optional(), absent });
    const read = validate(schema, source);
    if (has(source, 'value') !== has(source, 'absent')) return read;
    throw invalidField(source, [], 'must have either "value" or "absent: true"');
  }
  const facts = {
    holds: items.refine(({ length }) => length > 0, 'must name a key').optional(),
    lacks: oneOrMore(key).optional(),
    knowsAbsent: oneOrMore(key).optional(),
    parent: cast.node.nullable().optional(),
    up: z.boolean().optional(),
    owns: z.boolean().optional(),
    standby: z.boolean().optional(),
    leased: z.boolean().optional(),
    fences: wholeNumber(0).optional(),
    position: wholeNumber(0).optional(),
  };
  const schema = z.strictObject({
    node: oneOrMore(cast.node),
    namespace: namespace.optional(),
    ...facts,
  });
  const { node, namespace: within, ...expected } = validate(schema, source);
  if (Object.keys(expected).length > 0) return { nodes: node, namespace: within, ...expected };
  throw invalidField(source, [], `expects nothing; add any of: ${Object.keys(facts).join(', ')}`);
}

/** What `until` waits for: a condition, or a message. */
export function readAwaited(source: Source, cast: Cast): Condition | Sighting {
  const about = { node: cast.party, key: key.optional() };
  const peer = cast.party.optional();
  if (has(source, 'sends')) {
    const schema = z.strictObject({ ...about, sends: messageType, to: peer });
    const { sends, to, ...rest } = validate(schema, source);
    return { ...rest, event: 'send', message: sends, peer: to };
  }
  if (has(source, 'receives')) {
    const schema = z.strictObject({ ...about, receives: messageType, from: peer });
    const { receives, from, ...rest } = validate(schema, source);
    return { ...rest, event: 'receive', message: receives, peer: from };
  }
  return readCondition(source, cast);
}
