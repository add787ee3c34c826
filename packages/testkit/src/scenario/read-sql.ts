import { invalidField, partOf, validate, type Source } from '@cachetree/core/internal';
import { z } from 'zod';
import type { Cast } from './cast.ts';
import { has, invalidatedTags, name } from './fields.ts';
import type { SqlAction } from './scenario.ts';

/** A step of an outside transaction. One that has no `begin` commits at once. */
export function readSql(source: Source, cast: Cast): SqlAction {
  cast.needsOutbox = true;
  if (has(source, 'begin') || has(source, 'invalidate')) {
    const schema = z.strictObject({ begin: name.optional(), invalidate: invalidatedTags });
    const { invalidate } = validate(schema, source);
    const begun = cast.introduce('transaction', partOf(source, 'begin'));
    return { type: 'sql', does: 'begin', name: begun, tags: invalidate };
  }
  const does = (['commit', 'rollBack'] as const).find((word) => has(source, word));
  if (does === undefined) {
    const forms = '{ invalidate: TAGS }, { begin: NAME, invalidate: TAGS }, { commit: NAME }';
    throw invalidField(source, [], `must be ${forms} or { rollBack: NAME }`);
  }
  const ended = validate(z.strictObject({ [does]: cast.transaction }), source)[does] as string;
  cast.endTransaction(ended);
  return { type: 'sql', does, name: ended };
}
