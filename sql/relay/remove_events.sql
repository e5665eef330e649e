-- Removes events that have been dealt with.
--
-- Arguments: route_id, and the events' common due time and their ids
-- Writes:    event
CREATE OR REPLACE FUNCTION pgwarren.remove_events(route_id int, due_at timestamptz, ids bigint[])
RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  DELETE FROM pgwarren.event WHERE route = route_id AND due = due_at AND id = ANY (ids);
END $$;
