-- Stores an event in the caller's transaction, once for each route on its name.
--
-- Arguments: name     as in a route's `event:`
--            payload  any text; null is stored as the empty string, as pg_notify does
-- Writes:    event, or unrouted_event if no route has ever had this name
CREATE OR REPLACE FUNCTION pgwarren.emit(name text, payload text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  -- Cut to a length that the index takes. No route has a name this long.
  wanted text COLLATE "default" := left(coalesce(emit.name, ''), 256);
BEGIN
  INSERT INTO pgwarren.event (route, payload)
  SELECT r.id, coalesce(emit.payload, '') FROM pgwarren.route r
  WHERE r.kind = 'event' AND r.source = wanted AND r.retired_at IS NULL;

  IF NOT FOUND THEN
    INSERT INTO pgwarren.unrouted_event (name, payload)
    SELECT wanted, coalesce(emit.payload, '')
    WHERE NOT EXISTS (SELECT FROM pgwarren.route r WHERE r.kind = 'event' AND r.source = wanted);
  END IF;
  PERFORM pgwarren.route_ring();
END $$;
