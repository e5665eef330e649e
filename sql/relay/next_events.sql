-- A route's oldest events. The settings hold the plan to the index, because a queue's statistics
-- are always out of date.
--
-- Arguments: route_id
--            above       an id at or below which the route has nothing, and never will
--            most        events, and
--            most_bytes  their total size, which only the last event may cross
--            largest     the size above which a payload is left out, as is one that has no UTF-8 form
-- Result:    id, payload, origin and age in seconds, in order
CREATE OR REPLACE FUNCTION pgwarren.next_events(
  route_id int, above bigint, most int, most_bytes bigint, largest bigint)
RETURNS TABLE (id bigint, payload text, origin text[], age float8) LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  RETURN QUERY
  SELECT o.id, CASE WHEN octet_length(o.payload) <= largest AND pgwarren.is_readable(o.payload) THEN o.payload END,
    CASE WHEN pgwarren.is_readable(o.origin[5]) IS FALSE THEN o.origin[:4] ELSE o.origin END, date_part('epoch', now() - o.created_at)
  FROM (
    SELECT e.id, e.payload, e.origin, e.created_at,
      sum(octet_length(e.payload)) OVER (ORDER BY e.id ROWS UNBOUNDED PRECEDING) AS bytes
    FROM pgwarren.event e WHERE e.route = route_id AND e.due = '-infinity' AND e.id > above
    ORDER BY e.id LIMIT most) o
  WHERE o.bytes - octet_length(o.payload) < most_bytes;
END $$;
