-- Puts a route's dead letters back at the end of its queue. Those of rows that could not be put
-- as JSON stay, since their payload is not what the route's consumers expect.
--
-- Arguments: route_name
-- Result:    how many were put back
-- Writes:    dead_letter, event
CREATE OR REPLACE FUNCTION pgwarren.retry_dead_letters(route_name text) RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  route_id int := (SELECT id FROM pgwarren.route WHERE name = route_name AND retired_at IS NULL);
  moved bigint;
BEGIN
  IF route_id IS NULL THEN
    RAISE undefined_object USING
      MESSAGE = format('there is no route "%s"', route_name),
      HINT = 'See pgwarren.route_status for the names.';
  END IF;
  WITH dead AS (
    DELETE FROM pgwarren.dead_letter WHERE route = route_name AND reason <> 'unreadable_row'
    RETURNING *
  )
  INSERT INTO pgwarren.event (route, created_at, payload, origin)
  SELECT route_id, created_at, payload, origin FROM dead ORDER BY id;
  GET DIAGNOSTICS moved = ROW_COUNT;
  PERFORM pgwarren.route_ring();
  RETURN moved;
END $$;
