-- Removes events that have been dealt with.
--
-- Arguments: route_id, and the events' common due time and their ids
-- Writes:    event
CREATE OR REPLACE FUNCTION pgwarren.remove_events(route_id int, due_at timestamptz, ids bigint[])
RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  -- One lookup for each id. With stale statistics, id = ANY would test every waiting event against the array.
  DELETE FROM pgwarren.event WHERE ctid = ANY (ARRAY(
    SELECT (SELECT e.ctid FROM pgwarren.event e WHERE e.route = route_id AND e.due = due_at AND e.id = wanted)
    FROM unnest(ids) wanted));
END $$;
