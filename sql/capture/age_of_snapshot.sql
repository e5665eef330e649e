-- age_of_snapshot(earlier) -> the greatest age(xmin) of a row that the caller sees and the earlier
-- snapshot did not. A snapshot lists no subtransactions, but each is younger than its parent.
CREATE OR REPLACE FUNCTION pgwarren.age_of_snapshot(earlier pg_snapshot) RETURNS int
LANGUAGE sql STABLE AS $$
  SELECT least(pg_snapshot_xmax(pg_current_snapshot())::text::numeric - oldest::text::numeric
    + age(pg_snapshot_xmax(pg_current_snapshot())::xid), 2147483647)::int
  FROM coalesce(
    (SELECT x FROM pg_snapshot_xip(earlier) x WHERE pg_visible_in_snapshot(x, pg_current_snapshot()) ORDER BY x LIMIT 1),
    pg_snapshot_xmax(earlier)) oldest
$$;
