// A table and each table under it get two triggers, TRACKING_rows and TRACKING_truncate. TRACKING
// stands for the store and the table's name, so several can share a table. On the tracked table
// itself, the second has an argument that records what was tracked.
import { hashOf, identifier, literal, type SqlFunction } from './sql-text.ts';
import { ALL_TAGS, IS_ENUM_KIND, IS_PLAIN_KIND } from './tracking-trigger.ts';

/** The table, its partitions and its heirs. It takes no lock. */
const FAMILY = `ARRAY(
    WITH RECURSIVE tree (id) AS (
      SELECT "table"::oid UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = id
    ) SELECT id::regclass FROM tree ORDER BY id::regclass::text COLLATE "C")`;

const OF_TRACKING = `tgrelid = ANY (family) AND tgname IN (tracking || '_rows', tracking || '_truncate')`;

/** A partition's copy of its parent's trigger follows that one. */
const eachTrigger = (statement: string): string => `
  FOR member, trigger_name IN
    SELECT tgrelid, tgname FROM pg_trigger WHERE ${OF_TRACKING} AND tgparentid = 0
  LOOP
    EXECUTE format('${statement}', trigger_name, member);
  END LOOP;`;

const DROP_TRIGGERS = eachTrigger('DROP TRIGGER %I ON %s');

const refuse = (condition: string, problem: string): string =>
  `RAISE ${condition} USING MESSAGE = format('cannot track %s: %s', "table", ${problem});`;

const CHECK_TABLES = `
    SELECT format('%s is %s', oid::regclass, what) INTO problem
    FROM pg_class, LATERAL (SELECT CASE
      WHEN relkind IN ('v', 'm') THEN 'a view; track the tables that it reads'
      WHEN relkind = 'f' THEN 'a foreign table, which can change with no trigger firing'
      WHEN relkind NOT IN ('r', 'p') THEN 'not a table'
      WHEN relpersistence <> 'p' THEN 'temporary or unlogged, and can be emptied with no trigger firing'
      WHEN relnamespace = quote_ident(home)::regnamespace AND starts_with(relname, 'cachetree_')
        THEN 'part of the store'
    END) AS judged (what)
    WHERE oid = ANY (family) AND what IS NOT NULL LIMIT 1;
    IF FOUND THEN ${refuse('wrong_object_type', 'problem')} END IF;`;

/** Columns add up, because another program may rely on those that it had tracked. */
const CHOOSE_COLUMNS = `
    columns := '{}';
    types := '{}';
    lost := '{}';
    FOR column_name IN
      SELECT unnest(asked) COLLATE "C" UNION SELECT jsonb_array_elements_text(earlier -> 'columns')
      ORDER BY 1
    LOOP
      SELECT atttypid, attgenerated = 'v' INTO kind, is_virtual FROM pg_attribute
      WHERE attrelid = "table" AND attname::text = column_name AND attnum > 0 AND NOT attisdropped;
      WHILE (SELECT typtype = 'd' FROM pg_type WHERE oid = kind) LOOP
        kind := (SELECT typbasetype FROM pg_type WHERE oid = kind);
      END LOOP;
      problem := CASE
        WHEN kind IS NULL THEN format('it has no column %L', column_name)
        WHEN is_virtual THEN format('column %L is virtual, so no trigger sees it', column_name)
        WHEN NOT (${IS_PLAIN_KIND} OR ${IS_ENUM_KIND}) THEN format(
          'column %L is of type %s, and only integer, text, varchar, uuid, boolean and enum columns can be tracked by value',
          column_name, kind)
      END;
      IF problem IS NULL THEN
        columns := columns || column_name;
        types := types || kind::text;
      ELSIF column_name IS NULL OR column_name = ANY (asked) THEN
        ${refuse('invalid_parameter_value', 'problem')}
      ELSE
        lost := lost || column_name;
      END IF;
    END LOOP;`;

const VARIABLES = `
  family regclass[];
  member regclass;
  tracking text;
  trigger_name text;`;

const track = (schema: string): SqlFunction => ({
  name: 'cachetree_track',
  parameters: `"table" regclass, VARIADIC columns text[] DEFAULT '{}'`,
  returns: 'text[]',
  runsAs: 'INVOKER',
  body: `
DECLARE${VARIABLES}
  home constant text := ${literal(schema)};
  asked constant text[] := columns;
  label text;
  table_owner regrole;
  is_locked boolean := false;
  earlier jsonb;
  wanted jsonb;
  column_name text;
  kind regtype;
  is_virtual boolean;
  types text[];
  lost text[];
  problem text;
  made text;
BEGIN
  SELECT relname, relowner INTO label, table_owner FROM pg_class WHERE oid = "table";
  IF NOT FOUND THEN ${refuse('undefined_table', `'there is no such table'`)} END IF;
  IF asked IS NULL THEN ${refuse('invalid_parameter_value', `'the list of columns is null'`)} END IF;
  tracking := 'cachetree_' || left(${hashOf(`format('%I %s', home, "table")`)}, 16);

  -- First with no lock, which is enough if nothing has changed.
  LOOP
    family := ${FAMILY};${CHECK_TABLES}
    earlier := (
      SELECT convert_from(btrim(tgargs, decode('00', 'hex')), getdatabaseencoding())::jsonb
      FROM pg_trigger WHERE tgrelid = "table" AND tgname = tracking || '_truncate' AND tgnargs = 1);
    ${CHOOSE_COLUMNS}
    wanted := jsonb_build_object('columns', columns, 'types', types, 'owner', table_owner::text,
      'tables', ${hashOf('family::text')});
    IF wanted = earlier AND 2 * cardinality(family) = (
      SELECT count(*) FROM pg_trigger WHERE ${OF_TRACKING}
        AND (tgenabled = 'A' OR tgenabled = 'O' AND NOT pg_has_role(table_owner, 'USAGE'))
    ) THEN
      RETURN ${ALL_TAGS};
    END IF;
    EXIT WHEN is_locked;
    EXECUTE format('LOCK %s IN SHARE ROW EXCLUSIVE MODE', "table");
    is_locked := true;
  END LOOP;
  ${DROP_TRIGGERS}
  -- Whoever adds a partition must be allowed to give it the trigger.
  made := ${identifier(schema)}.cachetree_make_trigger(
    tracking, label, columns, ARRAY[table_owner, quote_ident(current_user)::regrole]);
  FOREACH member IN ARRAY family LOOP
    IF member = "table" OR NOT (SELECT relispartition FROM pg_class WHERE oid = member) THEN
      EXECUTE format('CREATE TRIGGER %I AFTER INSERT OR UPDATE OR DELETE ON %s
        FOR EACH ROW EXECUTE FUNCTION %s()', tracking || '_rows', member, made);
    END IF;
    EXECUTE format('CREATE TRIGGER %I AFTER TRUNCATE ON %s EXECUTE FUNCTION %s(%s)',
      tracking || '_truncate', member, made, CASE member WHEN "table" THEN quote_literal(wanted::text) END);
  END LOOP;
  -- So that they fire under session_replication_role too. Only an owner may ask for that.
  IF pg_has_role(table_owner, 'USAGE') THEN${eachTrigger('ALTER TABLE %2$s ENABLE ALWAYS TRIGGER %1$I')}
  END IF;

  FOREACH column_name IN ARRAY lost LOOP
    RAISE WARNING 'column % of % is gone or has changed its type, and is no longer tracked',
      quote_literal(column_name), "table";
    PERFORM ${identifier(schema)}.cachetree_invalidate(format('%s.%s:*', label, column_name));
  END LOOP;
  PERFORM ${identifier(schema)}.cachetree_invalidate(VARIADIC ${ALL_TAGS});
  RETURN ${ALL_TAGS};
END`,
});

const untrack = (schema: string): SqlFunction => ({
  name: 'cachetree_untrack',
  parameters: '"table" regclass',
  returns: 'boolean',
  runsAs: 'INVOKER',
  body: `
DECLARE${VARIABLES}
BEGIN
  IF "table" IS NULL THEN
    RAISE undefined_table USING MESSAGE = 'cachetree_untrack: the table is null';
  END IF;
  family := ${FAMILY};
  -- A table that was renamed may be tracked under each of its names.
  FOR tracking IN
    SELECT left(tgname, -length('_truncate')) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
    WHERE tgrelid = "table" AND tgnargs = 1 AND tgname ~ '^cachetree_[0-9a-f]{16}_truncate$'
      AND pronamespace = quote_ident(${literal(schema)})::regnamespace
  LOOP${DROP_TRIGGERS}
    PERFORM ${identifier(schema)}.cachetree_make_trigger(tracking, NULL, NULL, NULL);
  END LOOP;
  RETURN FOUND;
END`,
});

export const trackingFunctions = (schema: string): SqlFunction[] => [
  track(schema),
  untrack(schema),
];
