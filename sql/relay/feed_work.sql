-- The tables of a feed that are not as they should be.
--
-- Result: the arguments for feed_watch, the table's name, and why feed_watch cannot help, if it cannot
CREATE OR REPLACE FUNCTION pgwarren.feed_work(route_id int)
RETURNS TABLE (rel oid, named oid, name text, problem text) LANGUAGE sql STABLE SET jit = off AS $$
  WITH state AS (
    SELECT rel, w.named, t.disabled, c.relnamespace,
      w.named IS NULL OR (t.mark, t.by_statement, t.source, k.schema_name, k.table_name) IS DISTINCT FROM (
        k.mark, pgwarren.feed_by_statement(rel), pgwarren.feed_handler(route_id, rel, n.nspname, up.relname),
        n.nspname::text COLLATE "default", up.relname::text COLLATE "default") AS stale
    FROM pgwarren.feed_tables((SELECT patterns FROM pgwarren.feed WHERE route = route_id)) w
      FULL JOIN (SELECT rel::oid, schema_name, table_name, mark FROM pgwarren.feed_table WHERE route = route_id) k USING (rel)
      LEFT JOIN pgwarren.feed_triggers(route_id) t USING (rel)
      LEFT JOIN pg_class c ON c.oid = rel
      LEFT JOIN pg_class up ON up.oid = w.named LEFT JOIN pg_namespace n ON n.oid = up.relnamespace)
  SELECT rel, named, rel::regclass::text, problem FROM state, LATERAL (
    SELECT CASE WHEN named IS NULL THEN NULL
      WHEN NOT (has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(rel, 'TRIGGER') AND has_table_privilege(rel, 'SELECT'))
        THEN format('role %1$I lacks a privilege: GRANT USAGE ON SCHEMA %2$s TO %1$I; GRANT SELECT, TRIGGER ON %3$s TO %1$I;',
          current_user, relnamespace::regnamespace, rel::regclass)
      WHEN row_security_active(rel) THEN format('row-level security hides rows from role %1$I: ALTER ROLE %1$I BYPASSRLS;', current_user)
      WHEN disabled THEN 'its triggers are disabled' END) p (problem)
  WHERE stale OR problem IS NOT NULL
$$;
