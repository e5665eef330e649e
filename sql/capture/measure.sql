-- measure(earlier, later) -> the size of the batch between two snapshots, and whether it calls for a
-- look at the catalog: it holds DDL, or a table must be copied again. A mark counts as 64 bytes.
-- A freshly truncated segment looks empty to the planner, hence the settings.
CREATE OR REPLACE FUNCTION pgwarren.measure(earlier pg_snapshot, later pg_snapshot,
  OUT changes bigint, OUT notes bigint, OUT bytes bigint, OUT largest bigint, OUT oldest_at timestamptz, OUT ddl boolean)
LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  doubtful boolean;
BEGIN
  SELECT c.n, e.n, c.total, c.most, c.since, c.any_doubt, e.any_ddl
  INTO changes, notes, bytes, largest, oldest_at, doubtful, ddl
  FROM (
      SELECT coalesce(sum(n), 0), coalesce(sum(total), 0), coalesce(max(most), 0), min(since), bool_or(doubt)
      FROM (
        SELECT sum(n), sum(size), max(size), min(logged_at) FILTER (WHERE n > 0),
          sum(opens) <> 0 OR max(opens) = 1 AND count(opens) < count(*)
        FROM (
          SELECT r.rel, r.changes AS n, logged_at, opens,
            CASE r.changes WHEN 0 THEN 64 ELSE pgwarren.record_size(old, new, columns) END AS size
          FROM pgwarren.records_between(earlier, later) r) sizes
        GROUP BY rel) tables (n, total, most, since, doubt)) c (n, total, most, since, any_doubt),
    (SELECT count(*) FILTER (WHERE kind IN ('truncate', 'sequence', 'unreadable')),
        count(*) FILTER (WHERE kind IN ('ddl', 'captured', 'replaced', 'linked')) > 0
      FROM pgwarren.events_between(earlier, later)) e (n, any_ddl);
  IF doubtful AND NOT ddl THEN
    ddl := EXISTS (SELECT FROM pgwarren.unaccounted_tables(earlier, later));
  END IF;
END $$;
