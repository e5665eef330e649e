-- Counts a failed attempt. The event waits twice as long each time, an hour at most, and becomes
-- a dead letter after its last attempt.
--
-- Arguments: route_id, due_at and event_id, which name the event
--            reason, error, most_attempts, first_delay
-- Result:    whether it is now a dead letter
-- Writes:    event, dead_letter
CREATE OR REPLACE FUNCTION pgwarren.fail_event(
  route_id int, due_at timestamptz, event_id bigint, reason text, error text,
  most_attempts int, first_delay interval) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
  UPDATE pgwarren.event
  SET attempts = attempts + 1,
    due = clock_timestamp() + least(first_delay * 2 ^ least(attempts, 22), interval '1 hour')
  WHERE route = route_id AND due = due_at AND id = event_id AND attempts + 1 < most_attempts;
  IF FOUND THEN
    RETURN false;
  END IF;

  WITH dead AS (
    DELETE FROM pgwarren.event WHERE route = route_id AND due = due_at AND id = event_id
    RETURNING *
  )
  INSERT INTO pgwarren.dead_letter (route, reason, error, attempts, created_at, payload, origin)
  SELECT r.name, fail_event.reason,
    concat(fail_event.error, CASE WHEN fail_event.reason <> 'job_failed' THEN ', in ' || quote_ident(d.origin[1]) || '.' || quote_ident(d.origin[2])
      || coalesce(' at ' || d.origin[5], '') END,
      -- A table route stores no key.
      CASE WHEN fail_event.reason = 'invalid_encoding' AND r.kind = 'table' AND d.origin IS NOT NULL THEN ', in ' || r.source || coalesce(' at ' || (
        SELECT min(pgwarren.row_key(to_regclass(r.source), image)) FROM (SELECT d.payload UNION ALL
          SELECT value FROM pgwarren.json_members(d.payload) WHERE name ~ '_record"$' AND value ~ '^[{]') i (image)), '') END),
    d.attempts + 1, d.created_at, d.payload, d.origin
  FROM dead d JOIN pgwarren.route r ON r.id = d.route;
  RETURN FOUND;
END $$;
