-- replica_protect(rel): gives a table the triggers of --read-only, if it should have them and has not.
--
-- A statement trigger fires only for the table that is named. So a table below a parent that is the
-- replica's own also gets a row trigger. Both fire whatever session_replication_role is.
CREATE OR REPLACE FUNCTION pgwarren.replica_protect(rel regclass) RETURNS void LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  -- Any role can change the setting, so it counts only for a session that could be an applier.
  others constant text := $when$ WHEN (NOT (current_setting('pgwarren.applier', true) IS NOT DISTINCT FROM 'on' AND (
    has_table_privilege(session_user, 'pgwarren.position'::regclass, 'UPDATE')
    OR has_table_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user)::name,
      'pgwarren.position'::regclass, 'UPDATE')))) $when$;
  wanted record;
BEGIN
  IF NOT pgwarren.replica_is_read_only(rel) THEN
    RETURN;
  END IF;
  FOR wanted IN
    WITH RECURSIVE above (id) AS (
      SELECT inhparent FROM pg_inherits WHERE inhrelid = rel
      UNION SELECT inhparent FROM pg_inherits JOIN above ON inhrelid = id)
    SELECT w.*, t.tgenabled FROM (
      SELECT '_pgwarren_read_only', 'BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE', 'STATEMENT'
      FROM pg_class WHERE oid = rel
      UNION ALL
      SELECT '_pgwarren_read_only_row', 'AFTER INSERT OR UPDATE OR DELETE', 'ROW'
      FROM pg_class WHERE oid = rel AND relkind = 'r'
        AND EXISTS (SELECT FROM above WHERE NOT pgwarren.replica_is_read_only(id))
    ) w (name, events, level) LEFT JOIN pg_trigger t ON t.tgrelid = rel AND t.tgname = w.name
    WHERE t.tgenabled IS DISTINCT FROM 'A'
  LOOP
    IF NOT pg_has_role((SELECT relowner FROM pg_class WHERE oid = rel), 'USAGE') THEN
      RAISE insufficient_privilege USING MESSAGE = format(
        '--read-only puts a trigger on %s, so role %I must own it or be a member of its owner', rel, current_user);
    ELSIF wanted.tgenabled IS NULL THEN
      EXECUTE format('CREATE TRIGGER %I %s ON %s FOR EACH %s %s EXECUTE FUNCTION pgwarren.replica_refuse_write()',
        wanted.name, wanted.events, rel, wanted.level, others);
    END IF;
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', rel, wanted.name);
  END LOOP;
END $$;
