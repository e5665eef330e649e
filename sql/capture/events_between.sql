-- events_between(earlier, later) -> as records_between, for log_event.
CREATE OR REPLACE FUNCTION pgwarren.events_between(earlier pg_snapshot, later pg_snapshot)
RETURNS SETOF pgwarren.log_event LANGUAGE sql STABLE AS $$
  SELECT * FROM pgwarren.log_event
  WHERE txid = ANY (ARRAY(SELECT x FROM pg_snapshot_xip(earlier) x WHERE pg_visible_in_snapshot(x, later)))
  UNION ALL
  SELECT * FROM pgwarren.log_event
  WHERE txid >= pg_snapshot_xmax(earlier) AND txid < pg_snapshot_xmax(later) AND pg_visible_in_snapshot(txid, later)
$$;
