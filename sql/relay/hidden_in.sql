-- hidden_in(rel) -> its trigger_arguments, and the current names of what is excluded from it or its partitions; or null.
CREATE OR REPLACE FUNCTION pgwarren.hidden_in(target regclass) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    WITH RECURSIVE tree (id) AS (
      SELECT target::oid UNION ALL
      SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = id WHERE pg_partition_root(inhrelid) IS NOT NULL)
    SELECT array_agg(DISTINCT mark ORDER BY mark) FROM (
      SELECT unnest(pgwarren.route_trigger_arguments(target))
      UNION ALL SELECT ':' || unnest(pgwarren.route_hidden_columns(id, pgwarren.route_trigger_arguments(id))) FROM tree) marks (mark));
END $$;
