-- feed_work(route, one) -> the tables of a feed that are not as they should be, out of all of them or just one.
--   named    the table whose name its messages carry; null if it is no longer wanted
--   layout   changes when the reader must look at the table
--   whole    whether its triggers have logged every change
--   fitting  whether their function is up to date
--   suited   whether they are of the kind that by_statement asks for
--   problem  why feed_watch cannot help, if it cannot
CREATE OR REPLACE FUNCTION pgwarren.feed_work(route_id int, one oid DEFAULT NULL) RETURNS TABLE (
  rel oid, name text, problem text, named oid, layout text, by_statement boolean, whole boolean, fitting boolean, suited boolean)
LANGUAGE sql STABLE AS $$
  WITH f AS MATERIALIZED (
    SELECT *, pgwarren.route_transition_tables_are_safe() AS safe FROM pgwarren.feed WHERE route = route_id),
  state AS MATERIALIZED (
    SELECT rel, w.named, t.disabled, c.relnamespace, k.layout AS known, t.mark = k.mark AS whole, wanted.*,
      t.by_statement = wanted.by_statement AS suited, (SELECT prosrc FROM pg_proc WHERE oid = t.functions[1])
        = pgwarren.feed_handler(route_id, rel, f.debezium_values) AS fitting
    FROM (SELECT s.* FROM f, pgwarren.route_selected_relations(f.patterns, one) s WHERE kind <> 'S') w
      FULL JOIN (SELECT rel::oid, mark, layout, by_row, traffic FROM pgwarren.feed_table
        WHERE route = route_id AND mark IS NOT NULL AND (one IS NULL OR rel = one)) k USING (rel)
      FULL JOIN (SELECT * FROM pgwarren.route_triggers_named('_pgwarren_route_' || route_id, false) t WHERE one IS NULL OR t.rel = one) t USING (rel)
      LEFT JOIN pg_class c ON c.oid = rel, f, LATERAL (
      SELECT concat_ws(' ', w.named::regclass, pg_partition_root(rel)::oid, CASE WHEN f.notices THEN pgwarren.feed_layout(rel) END),
        f.safe AND c.relkind = 'r' AND NOT pgwarren.route_in_tree(rel) AND NOT pgwarren.route_misled_by_marks(rel)
          AND (k.by_row OR k.traffic > 0 AND current_setting('server_version_num')::int >= 140000) IS NOT TRUE
      OFFSET 0) wanted (layout, by_statement))
  SELECT rel, rel::regclass::text, problem, named, layout, by_statement, whole IS TRUE, fitting IS TRUE, suited IS TRUE FROM state, LATERAL (
    SELECT CASE WHEN named IS NULL THEN NULL
      WHEN NOT (has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(rel, 'TRIGGER') AND has_table_privilege(rel, 'SELECT'))
        THEN format('role %1$I lacks a privilege: GRANT USAGE ON SCHEMA %2$s TO %1$I; GRANT SELECT, TRIGGER ON %3$s TO %1$I;',
          current_user, relnamespace::regnamespace, rel::regclass)
      WHEN row_security_active(rel) THEN format('row-level security hides rows from role %1$I: ALTER ROLE %1$I BYPASSRLS;', current_user)
      WHEN disabled THEN 'its triggers are disabled' END) p (problem)
  WHERE problem IS NOT NULL OR (named IS NOT NULL AND whole AND fitting AND suited AND layout = known) IS NOT TRUE
$$;
