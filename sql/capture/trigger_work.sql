-- trigger_work() -> the wanted tables whose triggers should change, the pressing ones first.
--   installed  whether it has any, so that adjust_capture can do it, and not only capture_table
--   pressing   whether changes go unlogged or excluded columns are logged meanwhile
CREATE OR REPLACE FUNCTION pgwarren.trigger_work() RETURNS TABLE (rel oid, installed boolean, pressing boolean)
LANGUAGE sql STABLE
-- Both sides of the join look tiny to the planner, and a loop over them takes minutes at 10,000 tables.
SET enable_nestloop = off SET jit = off AS $$
  WITH safe AS MATERIALIZED (SELECT pgwarren.statement_triggers_are_safe()),
  state AS MATERIALIZED (
    SELECT w.rel, t.rel IS NOT NULL AS installed, t.by_statement, t.outdated,
      t.mark IS NULL OR CASE WHEN t.arguments <> '' OR w.rel IN (SELECT e.rel FROM pgwarren.excluded_column e)
        THEN NOT pgwarren.hides_excluded(w.rel, t.arguments) ELSE false END AS pressing
    FROM pgwarren.wanted_relations() w LEFT JOIN (SELECT * FROM pgwarren.installed_triggers() OFFSET 0) t USING (rel)
    WHERE w.kind = 'r')
  SELECT rel, installed, pressing FROM state LEFT JOIN pgwarren.watched x ON x.key = 'table:' || rel
  WHERE pressing OR outdated OR CASE
    -- Until the first batch after pg_upgrade, any ALTER TABLE would cost the table a copy.
    WHEN (SELECT catalog_origin <> pgwarren.catalog_origin() FROM pgwarren.installation) THEN false
    WHEN x.by_row OR NOT (TABLE safe) THEN by_statement
    WHEN by_statement AND pgwarren.misled_by_marks(rel) THEN true
    WHEN abs(x.traffic) >= 10000 THEN by_statement <> pgwarren.suits_statement_triggers(rel) END
  ORDER BY pressing DESC, rel
$$;
