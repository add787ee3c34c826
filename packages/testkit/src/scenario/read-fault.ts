import { invalidField, isMapping, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import type { FaultSpec } from '../faults/fault-spec.ts';
import type { Cast } from './cast.ts';
import { duration, key, messageType, oneOrMore, wholeNumber } from './fields.ts';

export type FaultKind = FaultSpec['kind'];

const MOST_LINKS = 4096;
const RATE_RULE = 'must be a number from 0.99 to 1.01';
const rate = z.number(RATE_RULE).min(0.99, RATE_RULE).max(1.01, RATE_RULE);
const lasting = { duration: duration.optional() };
const recovering = { recoverAfter: duration.optional() };

/** The fields are those of a `FaultSpec`. Where it has one node, a list may stand for several. */
export function readFaults(kind: FaultKind, source: Source, cast: Cast): FaultSpec[] {
  const read = <Shape extends z.ZodRawShape>(
    shape: Shape,
  ): z.output<z.ZodObject<Shape, z.core.$strict>> => validate(z.strictObject(shape), source);
  const match = {
    node: cast.party,
    message: messageType.optional(),
    key: key.optional(),
    from: cast.party.optional(),
  };
  switch (kind) {
    case 'crash':
    case 'pause': {
      const nodes = oneOrMore(kind === 'crash' ? cast.node : cast.party);
      if (!isMapping(source.value)) return validate(nodes, source).map((node) => ({ kind, node }));
      const spec = read({ node: nodes, ...(kind === 'crash' ? recovering : lasting) });
      return spec.node.map((node) => ({ kind, ...spec, node }));
    }
    case 'crashAt': {
      const when = z.enum(['before', 'during', 'after', 'sending']).optional();
      const sent = wholeNumber(0).optional();
      const point = read({ ...match, node: cast.node, when, sent, ...recovering });
      if (point.sent !== undefined && point.when !== 'during' && point.when !== 'sending') {
        throw invalidField(source, ['sent'], 'applies only with "when: during" or "when: sending"');
      }
      if (point.from !== undefined && point.when === 'sending') {
        throw invalidField(source, ['from'], 'cannot go with "when: sending"');
      }
      return [{ kind, ...point }];
    }
    case 'delay':
      return [{ kind, ...read({ ...match, by: duration }) }];
    case 'drop':
      return [{ kind, ...read(match) }];
    case 'cut':
    case 'stall': {
      const ends = oneOrMore(cast.party);
      const spec = read({ from: ends, to: ends, oneWay: z.boolean().optional(), ...lasting });
      const [senders, receivers] = [new Set(spec.from), new Set(spec.to)];
      const both = spec.to.find((id) => senders.has(id));
      if (both) throw invalidField(source, ['to'], `${both} cannot be at both ends`);
      if (senders.size * receivers.size > MOST_LINKS) {
        throw invalidField(source, [], `names more than ${MOST_LINKS} links`);
      }
      return [...senders].flatMap((from) =>
        [...receivers].map((to) => ({ kind, ...spec, from, to })),
      );
    }
    case 'skew':
      return [{ kind, ...read({ node: cast.party, rate, ...lasting }) }];
  }
}
