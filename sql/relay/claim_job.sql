-- Locks one event that no other worker holds, until the transaction ends.
--
-- Arguments: route_id, above and largest as for next_events
--            retry  whether to take a failed job whose time has come, or else a new one
-- Result:    the event, or no row
CREATE OR REPLACE FUNCTION pgwarren.claim_job(
  route_id int, above bigint, largest bigint, retry boolean)
RETURNS TABLE (id bigint, due timestamptz, payload text) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  IF retry THEN
    RETURN QUERY
    SELECT e.id, e.due, CASE WHEN octet_length(e.payload) <= largest AND pgwarren.is_readable(e.payload) THEN e.payload END
    FROM pgwarren.event e WHERE e.route = route_id AND e.due > '-infinity' AND e.due <= now()
    ORDER BY e.due LIMIT 1 FOR UPDATE SKIP LOCKED;
  ELSE
    RETURN QUERY
    SELECT e.id, e.due, CASE WHEN octet_length(e.payload) <= largest AND pgwarren.is_readable(e.payload) THEN e.payload END
    FROM pgwarren.event e WHERE e.route = route_id AND e.due = '-infinity' AND e.id > above
    ORDER BY e.id LIMIT 1 FOR UPDATE SKIP LOCKED;
  END IF;
END $$;
