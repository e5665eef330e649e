-- changes_between(earlier, later) -> those of records_between that hold row changes. Unlike the
-- view pgwarren.log, it gives them as stored, with bare literals and layouts' numbers.
CREATE OR REPLACE FUNCTION pgwarren.changes_between(earlier pg_snapshot, later pg_snapshot)
RETURNS SETOF pgwarren.log LANGUAGE sql STABLE AS $$
  SELECT segment, place, txid, seq, logged_at, rel, old, new, changes, columns
  FROM pgwarren.records_between(earlier, later) WHERE changes > 0
$$;
