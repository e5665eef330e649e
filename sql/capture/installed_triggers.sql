-- installed_triggers() -> capture's, as from triggers_named, and whether an earlier release made them.
CREATE OR REPLACE FUNCTION pgwarren.installed_triggers()
RETURNS TABLE (rel oid, mark text, by_statement boolean, arguments bytea, outdated boolean) LANGUAGE sql STABLE AS $$
  SELECT rel, mark, by_statement, arguments, functions && ARRAY(
    SELECT oid FROM pg_proc
    WHERE proname IN ('capture_row_with_hstore', 'capture_statement_unmarked') AND pronamespace = 'pgwarren'::regnamespace)
  FROM pgwarren.triggers_named('pgwarren', true)
$$;
