-- A bound below which next_id will give no more ids: the WAL insert position in steps of 64 bytes,
-- followed by 14 zero bits. Storing an event writes more WAL than one step.
CREATE OR REPLACE FUNCTION pgwarren.lowest_next_id() RETURNS bigint LANGUAGE sql AS $$
  SELECT pg_catalog.int8shl(pg_catalog.int8shr(
    pg_catalog.pg_wal_lsn_diff(pg_catalog.pg_current_wal_insert_lsn(), '0/0')::bigint, 6), 14)
$$;
