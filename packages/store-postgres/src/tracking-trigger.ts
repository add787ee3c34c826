// Each tracked table has a trigger function of its own. One for all tables would have to plan a
// query for every row, or call `to_jsonb`, which runs user-defined casts.
import { LIMITS } from '@cachetree/core/internal';
import { hashOf, literal, PINNED_PATH, type SqlFunction } from './sql-text.ts';

/** Past this many rows of a table, a transaction invalidates all of its tags, once. */
export const ROWS_BY_VALUE = 256;

/** Whether the type `kind`, not a domain, is written alike in every session and in JavaScript. */
export const IS_PLAIN_KIND = `kind = ANY ('{int2,int4,int8,text,varchar,uuid,bool}'::regtype[])`;
export const IS_ENUM_KIND = `EXISTS (SELECT FROM pg_type WHERE oid = kind AND typtype = 'e')`;

/** `concat` calls the type's output function, which unlike a cast no user can define. */
const textIn = (row: 'OLD' | 'NEW'): string => `CASE
          WHEN ${row}.%1$s IS NULL THEN 'null'
          WHEN kind <> 'bool'::regtype THEN concat(${row}.%1$s)
          WHEN concat(${row}.%1$s) = 't' THEN 'true' ELSE 'false' END`;

/**
 * A format: 1 the quoted column, 2 the start of its tags, 3 the tags so far, 4 those and its new
 * value's. `coalesce` looks through domains. The handler is for a column since renamed, dropped or
 * retyped, for which `*` covers every value.
 *
 * Each transaction compiles anew the expressions that it runs. So the commonest case, an update that
 * keeps its key, has a short branch of its own, and the first column makes the array in one go.
 */
const ADD_COLUMN_TAGS = `
    BEGIN
      IF pg_typeof(coalesce(NEW.%1$s, NULL)) = ANY ('{int4,int8,uuid}'::regtype[])
          AND NEW.%1$s IS NOT NULL AND concat(NEW.%1$s) = concat(OLD.%1$s) THEN
        tags := %4$s;
      ELSE
        kind := pg_typeof(coalesce(NEW.%1$s, NULL));
        IF NOT ${IS_PLAIN_KIND} THEN
          IF NOT ${IS_ENUM_KIND} THEN RAISE datatype_mismatch; END IF;
        END IF;
        old_tag := %2$L || ${textIn('OLD')};
        new_tag := %2$L || ${textIn('NEW')};
        tags := %3$s || CASE
          WHEN greatest(octet_length(old_tag), octet_length(new_tag)) > ${LIMITS.tagBytes}
            OR TG_OP = 'TRUNCATE' THEN ARRAY[%2$L || '*']
          WHEN TG_OP = 'DELETE' OR old_tag = new_tag AND TG_OP = 'UPDATE' THEN ARRAY[old_tag]
          WHEN TG_OP = 'INSERT' THEN ARRAY[new_tag]
          ELSE ARRAY[old_tag, new_tag] END;
      END IF;
    EXCEPTION WHEN undefined_column OR datatype_mismatch THEN
      tags := %3$s || (%2$L || '*');
    END;`;

/**
 * A format: 1 the store's schema, 2 a setting, 3 all the table's tags, 4 the columns' part. The
 * setting has a dot for each row so far, up to one too many, and is rolled back along with the outbox.
 *
 * It fires for each row, because only such triggers reach new partitions, and fire for writes
 * through a parent table or by logical replication.
 */
const TRIGGER = `
DECLARE
  tags text[];
  kind regtype;
  old_tag text;
  new_tag text;
BEGIN
  IF octet_length(set_config(%2$L, coalesce(current_setting(%2$L, true), '') || '.', true))
      <= ${ROWS_BY_VALUE} THEN%4$s
  ELSIF octet_length(current_setting(%2$L)) = ${ROWS_BY_VALUE + 1} THEN
    tags := %3$L;
  ELSIF set_config(%2$L, repeat('.', ${ROWS_BY_VALUE + 1}), true) IS NOT NULL THEN
    RETURN NULL;
  END IF;
  INSERT INTO %1$I.cachetree_outbox (tags) VALUES (tags);
  RETURN NULL;
END`;

/** SQL for the tags that cover all of a table, given `label` and `columns`. */
export const ALL_TAGS = `label || ARRAY(SELECT format('%s.%s:*', label, name) FROM unnest(columns) AS name)`;

/**
 * Drops the unused functions of one `tracking`, and makes that for `columns` unless they are null.
 * It runs as the store's owner so that the trigger does. A function is named by a hash of its text,
 * so no caller can change one that another's table uses.
 */
export const triggerMaker = (schema: string): SqlFunction => ({
  name: 'cachetree_make_trigger',
  parameters: 'tracking text, label text, columns text[], users regrole[]',
  returns: 'text',
  runsAs: 'DEFINER',
  body: `
DECLARE
  home constant text := ${literal(schema)};
  digest constant text := left(${hashOf('tracking')}, 16);
  prefix constant text := format('cachetree_%s_', digest);
  unused regprocedure;
  body text;
  made text;
BEGIN
  FOR unused IN
    SELECT oid FROM pg_proc
    WHERE pronamespace = quote_ident(home)::regnamespace AND starts_with(proname, prefix)
      AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgfoid = pg_proc.oid)
  LOOP
    EXECUTE format('DROP FUNCTION %s', unused);
  END LOOP;
  IF columns IS NULL THEN RETURN NULL; END IF;

  body := format(${literal(TRIGGER)}, home, 'cachetree.rows_' || digest, ${ALL_TAGS}, coalesce((
    SELECT string_agg(format(${literal(ADD_COLUMN_TAGS)}, quoted, start,
      CASE place WHEN 1 THEN format('ARRAY[%L]', label) ELSE 'tags' END,
      CASE place WHEN 1 THEN format('ARRAY[%L, %s]', label, tag) ELSE 'tags || ' || tag END
    ), '' ORDER BY place)
    FROM unnest(columns) WITH ORDINALITY AS given (name, place),
      -- Always quoted, because PL/pgSQL reserves words that SQL does not.
      concat('"', replace(name, '"', '""'), '"') AS quoted,
      format('%s.%s:', label, name) AS start,
      format('concat(%L, NEW.%s)', start, quoted) AS tag
  ), format(' tags := ARRAY[%L];', label)));
  made := format('%I.%I', home, prefix || left(${hashOf('body')}, 32));
  EXECUTE format('CREATE OR REPLACE FUNCTION %s() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER ${PINNED_PATH} AS %L', made, body);
  EXECUTE format('REVOKE ALL ON FUNCTION %s() FROM PUBLIC', made);
  EXECUTE format('GRANT EXECUTE ON FUNCTION %s() TO %s', made, array_to_string(users, ', '));
  RETURN made;
END`,
});
