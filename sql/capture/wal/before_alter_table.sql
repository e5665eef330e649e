-- before_alter_table(): the event trigger pgwarren_wal, for two statements that guard_decoding would see too late or
-- not at all. SET UNLOGGED fails on a table in a publication, and REPLICA IDENTITY FULL changes nothing where we have set it.
--
-- PostgreSQL does not say which table a statement is about to alter, so this reads the statement's text. It has the
-- rights of whoever runs that, and can touch no table but theirs. It needs their search path to find the table, and so
-- cannot pin its own by a SET clause. Giving the table its user's replica identity has guard_decoding do the rest.
--
-- A script may come as one query with thousands of statements. So two settings keep what it has found: pgwarren.script the
-- names in this query's text, and pgwarren.altered the tables that this transaction has dealt with.
CREATE OR REPLACE FUNCTION pgwarren.before_alter_table() RETURNS event_trigger LANGUAGE plpgsql AS $$
DECLARE
  path constant pg_catalog.text := pg_catalog.current_setting('search_path');
  word constant pg_catalog.text := E'(?:"(?:[^"]|"")+"|[^\\s".;,()*]+)';
  kept constant pg_catalog.text := pg_catalog.current_setting('pgwarren.script', true);
  stamp pg_catalog.text;
  callers pg_catalog.text;
  names pg_catalog.text[];
  in_query pg_catalog.text[];
  name pg_catalog.text;
  rels pg_catalog.regclass[];
  done pg_catalog.oid[];
  rel pg_catalog.regclass;
  own pg_catalog.text;
BEGIN
  PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  GET DIAGNOSTICS callers = PG_CONTEXT;
  IF callers !~ 'before_alter_table.*before_alter_table|(put_triggers|start_decoding|stop_decoding)[(]regclass' THEN
    stamp := encode(timestamptz_send(statement_timestamp()), 'hex');
    SELECT array_agg(written), coalesce(array_agg(written) FILTER (WHERE is_query), '{}') INTO names, in_query FROM (
      SELECT DISTINCT is_query, (regexp_matches(statement,
        format(E'alter\\s+table\\M\\s*(?:if\\s+exists\\M\\s*)?(?:only\\M\\s*)?[(]?\\s*(%1$s(?:\\s*[.]\\s*%1$s)*)', word), 'gi'))[1]
      FROM (
          SELECT true, current_query() WHERE starts_with(kept, stamp) IS NOT TRUE
          -- The context quotes the statements of PL/pgSQL, and only names a function in SQL.
          UNION ALL SELECT false, callers
          UNION ALL SELECT false, prosrc FROM pg_proc
          WHERE proname = ANY (ARRAY(SELECT (regexp_matches(callers, E'SQL[^"\\n]*"([^"\\n]{1,63})"', 'g'))[1]::name))) s (is_query, source),
        unnest(CASE WHEN source ~* 'unlogged|replica' THEN
          ARRAY[source, regexp_replace(source, E'--[^\\n]*|/[*](?:[^*]|[*]+[^*/])*[*]+/', ' ', 'g')] END) script,
        unnest(string_to_array(script, ';')) statement
      WHERE statement ~* E'\\mset\\s+unlogged\\M|\\mreplica\\s+identity\\s+full\\M') n (is_query, written);
    IF starts_with(kept, stamp) THEN
      names := names || substr(kept, length(stamp) + 1)::text[];
    ELSE
      PERFORM set_config('pgwarren.script', stamp || in_query::text, false);
    END IF;
  END IF;

  -- A name may stand for another table from one statement to the next.
  PERFORM set_config('search_path', path, true);
  FOREACH name IN ARRAY coalesce(names, '{}') LOOP
    BEGIN
      rels := pg_catalog.array_append(rels, pg_catalog.to_regclass(name));
    EXCEPTION WHEN OTHERS THEN
      NULL;
    END;
  END LOOP;
  IF rels IS NULL THEN
    RETURN;
  END IF;
  PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  done := nullif(current_setting('pgwarren.altered', true), '');
  FOREACH rel IN ARRAY ARRAY(
    SELECT oid FROM pg_class WHERE oid = ANY (ARRAY(SELECT unnest(rels::oid[]) EXCEPT SELECT unnest(done)))
      AND relkind = 'r' AND pg_has_role(relowner, 'USAGE'))
  LOOP
    -- The statement takes this lock in any case. With it, the publisher cannot come in between.
    EXECUTE format('LOCK ONLY %s IN ACCESS EXCLUSIVE MODE', rel);
    own := (SELECT chr(get_byte(tgargs, 0)) FROM pg_trigger WHERE (tgrelid, tgname) = (rel, 'pgwarren_identity') AND tgnargs = 1);
    IF own IS NOT NULL OR EXISTS (
        SELECT FROM pg_publication_rel r JOIN pg_publication p ON p.oid = r.prpubid WHERE (r.prrelid, p.pubname) = (rel, 'pgwarren_wal')) THEN
      EXECUTE format('ALTER TABLE ONLY %1$s REPLICA IDENTITY DEFAULT; ALTER TABLE ONLY %1$s REPLICA IDENTITY %2$s',
        rel, CASE own WHEN 'd' THEN 'DEFAULT' WHEN 'n' THEN 'NOTHING' ELSE 'FULL' END);
    END IF;
    done := done || rel::oid;
  END LOOP;
  PERFORM set_config('pgwarren.altered', done::text, true), set_config('search_path', path, true);
END $$;
