import { LIMITS } from '@cachetree/core/internal';
import { createFunction, identifier, type SqlFunction } from './sql-text.ts';
import type { Session } from './session.ts';
import { trackingFunctions } from './tracking-functions.ts';
import { triggerMaker } from './tracking-trigger.ts';

// A released format. Writers only append, so none waits for another. The key is also the replica
// identity, without which a publication of all tables would forbid draining. Tags are not
// compressed, so that their size is known without reading them.
export const CREATE_OUTBOX = `
  CREATE TABLE cachetree_outbox (
    xid bigint NOT NULL DEFAULT txid_current(),
    id bigint GENERATED ALWAYS AS IDENTITY (CACHE 256),
    tags text[] NOT NULL,
    PRIMARY KEY (xid, id)
  );
  ALTER TABLE cachetree_outbox ALTER tags SET STORAGE EXTERNAL;
`;

const invalidate = (schema: string): SqlFunction => ({
  name: 'cachetree_invalidate',
  parameters: 'VARIADIC tags text[]',
  returns: 'void',
  runsAs: 'DEFINER',
  body: `
DECLARE
  tag text;
  place integer := 0;
BEGIN
  IF tags IS NULL THEN
    RAISE invalid_parameter_value USING MESSAGE = 'cachetree_invalidate: the list of tags is null';
  END IF;
  FOREACH tag IN ARRAY tags LOOP
    place := place + 1;
    IF tag IS NULL OR octet_length(tag) NOT BETWEEN 1 AND ${LIMITS.tagBytes} THEN
      RAISE invalid_parameter_value USING MESSAGE = format('cachetree_invalidate: tag %s %s', place,
        CASE WHEN tag IS NULL THEN 'is null' WHEN octet_length(tag) = 0 THEN 'is empty'
          ELSE format('is longer than ${LIMITS.tagBytes} bytes: %L...', left(tag, 60)) END);
    END IF;
  END LOOP;
  IF place > 0 THEN
    INSERT INTO ${identifier(schema)}.cachetree_outbox (tags) VALUES (ARRAY(SELECT unnest(tags)));
  END IF;
END`,
});

/** Also for a store that is not new, because a dump of its tables leaves the functions out. */
export async function ensureFunctions(session: Session): Promise<void> {
  const [found] = await session.query<{ schema: string; names: string | null }>(`
    SELECT nspname AS schema, (
      SELECT json_agg(proname) FROM pg_proc
      WHERE pronamespace = home.oid AND proname >= 'cachetree_' AND proname < 'cachetreea'
    ) AS names
    FROM pg_namespace AS home WHERE nspname = current_schema()`);
  const { schema, names } = found as NonNullable<typeof found>;
  const present = JSON.parse(names ?? '[]') as string[];
  const missing = [invalidate(schema), triggerMaker(schema), ...trackingFunctions(schema)].filter(
    ({ name }) => !present.includes(name),
  );
  if (missing.length > 0) await session.query(missing.map(createFunction).join(''));
}
