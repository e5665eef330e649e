-- installed_triggers() -> capture's, as from triggers_named, and whether an earlier release made them.
-- A table that is captured from WAL has a mark if it has the TRUNCATE trigger, and no other that logs.
CREATE OR REPLACE FUNCTION pgwarren.installed_triggers()
RETURNS TABLE (rel oid, mark text, by_statement boolean, arguments bytea, outdated boolean) LANGUAGE sql STABLE AS $$
  SELECT t.rel,
    CASE WHEN d.rel IS NULL THEN t.mark WHEN cardinality(functions) = 1 THEN (
      SELECT oid || '/' || xmin::text || ' ' || d.mark FROM pg_trigger
      WHERE (tgrelid, tgname, tgenabled) = (t.rel, ('pgwarren_truncate_' || t.rel)::name, 'A')) END,
    by_statement, coalesce(arguments, ''), functions && ARRAY(
      SELECT oid FROM pg_proc
      WHERE proname IN ('capture_row_with_hstore', 'capture_statement_unmarked') AND pronamespace = 'pgwarren'::regnamespace)
  FROM pgwarren.triggers_named('pgwarren', true) t LEFT JOIN pgwarren.decoded_tables() d ON d.rel = t.rel
$$;
