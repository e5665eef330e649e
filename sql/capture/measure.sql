-- measure(earlier, later) -> the size of the batch between two snapshots, and whether it holds DDL.
-- A freshly truncated segment looks empty to the planner, hence the settings.
CREATE OR REPLACE FUNCTION pgwarren.measure(earlier pg_snapshot, later pg_snapshot,
  OUT changes bigint, OUT notes bigint, OUT bytes bigint, OUT largest bigint, OUT oldest_at timestamptz, OUT ddl boolean)
LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
  SELECT c.n, e.n, c.total, c.most, c.since, e.any_ddl INTO changes, notes, bytes, largest, oldest_at, ddl
  FROM (
      SELECT coalesce(sum(n), 0), coalesce(sum(size), 0), coalesce(max(size), 0), min(logged_at)
      FROM (
        SELECT r.changes AS n, logged_at, pgwarren.record_size(old, new, columns) AS size
        FROM pgwarren.changes_between(earlier, later) r) sizes) c (n, total, most, since),
    (SELECT count(*) FILTER (WHERE kind IN ('truncate', 'sequence', 'unreadable')),
        count(*) FILTER (WHERE kind IN ('ddl', 'captured', 'replaced', 'linked')) > 0
      FROM pgwarren.events_between(earlier, later)) e (n, any_ddl);
END $$;
