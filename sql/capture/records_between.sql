-- records_between(earlier, later) -> the log records of the transactions that are finished in the
-- later snapshot and not in the earlier, in no order. It reads the range between the two xmax values
-- and looks the older ids up one by one, so a transaction that stays open costs nothing.
CREATE OR REPLACE FUNCTION pgwarren.records_between(earlier pg_snapshot, later pg_snapshot)
RETURNS SETOF pgwarren.log_record LANGUAGE sql STABLE AS $$
  SELECT * FROM pgwarren.log_record
  WHERE txid = ANY (ARRAY(SELECT x FROM pg_snapshot_xip(earlier) x WHERE pg_visible_in_snapshot(x, later)))
  UNION ALL
  SELECT * FROM pgwarren.log_record
  WHERE txid >= pg_snapshot_xmax(earlier) AND txid < pg_snapshot_xmax(later) AND pg_visible_in_snapshot(txid, later)
$$;
