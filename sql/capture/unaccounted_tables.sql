-- unaccounted_tables(earlier, later) -> the tables whose rows the log may lack, or hold twice, between
-- two snapshots.
CREATE OR REPLACE FUNCTION pgwarren.unaccounted_tables(earlier pg_snapshot, later pg_snapshot)
RETURNS SETOF oid LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  RETURN QUERY SELECT DISTINCT rel FROM pgwarren.records_between(earlier, later)
  GROUP BY txid, rel HAVING pgwarren.is_unaccounted(sum(opens), max(opens), count(*) - count(opens));
END $$;
