-- feed_order(route, above, pass, resumed, most) -> the records of the next transactions, in the order of their messages.
--
-- Transactions go by their last record, which is the order in which they held each row's lock. Within one, a
-- statement's trigger fires after those of the statements that its row triggers ran, and is put back before them.
--   above    where the last call ended. One that commits after the snapshot "pass" may lie below, so it is left out.
--   resumed  a transaction of which a part has been taken. It comes first, and its marks were counted then.
-- A record is early if the one that adds its old rows may come after it: its writer has said so, on it or on the mark
-- that closes it, or it may have been put before a deeper one.
CREATE OR REPLACE FUNCTION pgwarren.feed_order(route_id int, above bigint, pass pg_snapshot, resumed xid8, most int)
RETURNS TABLE (id bigint, last bigint, xid xid8, created_at timestamptz, began timestamptz, rel oid, op "char", schema_name text,
  table_name text, shape text, queue text, size bigint, unaccounted boolean, early boolean)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off SET enable_seqscan = off SET enable_bitmapscan = off
SET plan_cache_mode = force_generic_plan AS $$
#variable_conflict use_column
BEGIN
  WITH earlier AS (DELETE FROM ONLY pgwarren.feed_change WHERE route = route_id RETURNING *)
  INSERT INTO pgwarren.feed_record TABLE earlier;
  -- The odd comparisons leave the planner only the index that suits.
  RETURN QUERY WITH ended (xid, last) AS MATERIALIZED (
    SELECT resumed, 0 WHERE resumed IS NOT NULL
    UNION ALL (
      SELECT xid, id FROM pgwarren.feed_record c WHERE route = route_id AND id > above AND xid IS DISTINCT FROM resumed
        AND (pg_visible_in_snapshot(xid, pass) OR NOT pg_visible_in_snapshot(xid, pg_current_snapshot()))
        AND id = (SELECT id FROM pgwarren.feed_record WHERE xid > '0' AND (xid, route) <= (c.xid, route_id)
          ORDER BY xid DESC, route DESC, id DESC LIMIT 1)
      ORDER BY id LIMIT most))
  SELECT id, last, xid, created_at, began, rel::oid, op, schema_name, table_name, shape, queue, size,
    last > 0 AND pgwarren.route_is_unaccounted(sum(opens) OVER w, max(opens) OVER w, count(*) FILTER (WHERE opens IS NULL AND alone) OVER w),
    coalesce(early, bool_or(early) FILTER (WHERE op = 'B') OVER w) OR depth < max(depth) FILTER (WHERE op IN ('I', 'U')) OVER w
  FROM ended, LATERAL (
    SELECT id, created_at, began, rel, op, schema_name, table_name, shape, queue, depth, opens, early, strpos(shape, '"parents":[]') > 0 AS alone,
      coalesce(pg_column_size(old_rows), 0)::bigint + coalesce(pg_column_size(new_rows), 0) AS size,
      count(*) FILTER (WHERE depth IS NULL OR depth = 1 AND opens IS DISTINCT FROM 0)
        OVER (ORDER BY id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS statement
    FROM pgwarren.feed_record WHERE xid > '0' AND xid = ended.xid AND route + 0 = route_id) r
  WINDOW w AS (PARTITION BY last, rel) ORDER BY last, statement, depth NULLS LAST, id;
END $$;
