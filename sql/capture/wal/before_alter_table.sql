-- before_alter_table(): the event trigger pgwarren_wal, for two statements that guard_decoding would see too late or
-- not at all. SET UNLOGGED fails on a table in a publication, and REPLICA IDENTITY FULL changes nothing where we have set it.
--
-- PostgreSQL does not say which table a statement is about to alter, so this reads the statement's text. It has the
-- rights of whoever runs that, and can touch no table but theirs. It needs their search path to find the table, and so
-- cannot pin its own by a SET clause. Giving the table its user's replica identity has guard_decoding do the rest.
CREATE OR REPLACE FUNCTION pgwarren.before_alter_table() RETURNS event_trigger LANGUAGE plpgsql AS $$
DECLARE
  path constant pg_catalog.text := pg_catalog.current_setting('search_path');
  word constant pg_catalog.text := E'(?:"(?:[^"]|"")+"|[^\\s".;,()*]+)';
  source pg_catalog.text;
  name pg_catalog.text;
  rel pg_catalog.regclass;
  own pg_catalog.text;
BEGIN
  PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  GET DIAGNOSTICS source = PG_CONTEXT;
  -- The context quotes the statements of PL/pgSQL, and only names a function in SQL.
  source := CASE WHEN source !~ 'before_alter_table.*before_alter_table|(put_triggers|start_decoding|stop_decoding)[(]regclass'
    THEN concat_ws(';', source, current_query(), (
      SELECT string_agg(prosrc, ';') FROM pg_proc
      WHERE proname = ANY (ARRAY(SELECT (regexp_matches(source, E'SQL[^"\\n]*"([^"\\n]{1,63})"', 'g'))[1]::name)))) END;
  FOREACH name IN ARRAY ARRAY(
    SELECT DISTINCT (regexp_matches(statement,
      format(E'alter\\s+table\\M\\s*(?:if\\s+exists\\M\\s*)?(?:only\\M\\s*)?[(]?\\s*(%1$s(?:\\s*[.]\\s*%1$s)*)', word), 'gi'))[1]
    FROM unnest(CASE WHEN source ~* 'unlogged|replica' THEN
        ARRAY[source, regexp_replace(source, E'--[^\\n]*|/[*](?:[^*]|[*]+[^*/])*[*]+/', ' ', 'g')] END) script,
      unnest(string_to_array(script, ';')) statement
    WHERE statement ~* E'\\mset\\s+unlogged\\M|\\mreplica\\s+identity\\s+full\\M')
  LOOP
    BEGIN
      PERFORM set_config('search_path', path, true);
      rel := pg_catalog.to_regclass(name);
      PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    EXCEPTION WHEN OTHERS THEN
      rel := NULL;
    END;
    CONTINUE WHEN NOT EXISTS (SELECT FROM pg_class WHERE oid = rel AND relkind = 'r' AND pg_has_role(relowner, 'USAGE'));
    -- The statement takes this lock in any case. With it, the publisher cannot come in between.
    EXECUTE format('LOCK ONLY %s IN ACCESS EXCLUSIVE MODE', rel);
    own := (SELECT chr(get_byte(tgargs, 0)) FROM pg_trigger WHERE (tgrelid, tgname) = (rel, 'pgwarren_identity') AND tgnargs = 1);
    IF own IS NOT NULL OR EXISTS (
        SELECT FROM pg_publication_rel r JOIN pg_publication p ON p.oid = r.prpubid WHERE (r.prrelid, p.pubname) = (rel, 'pgwarren_wal')) THEN
      EXECUTE format('ALTER TABLE ONLY %1$s REPLICA IDENTITY DEFAULT; ALTER TABLE ONLY %1$s REPLICA IDENTITY %2$s',
        rel, CASE own WHEN 'd' THEN 'DEFAULT' WHEN 'n' THEN 'NOTHING' ELSE 'FULL' END);
    END IF;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END $$;
