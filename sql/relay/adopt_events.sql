-- Hands events that were emitted before their name had a route to every route that it has now.
-- Relays call it again and again, because such an event may commit at any later time.
--
-- Result: how many events were handed on, counted once for each route
-- Writes: unrouted_event, event
CREATE OR REPLACE FUNCTION pgwarren.adopt_events() RETURNS bigint
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  WITH wanted AS MATERIALIZED (
    SELECT id, source FROM pgwarren.route WHERE kind = 'event' AND retired_at IS NULL
  ), taken AS (
    DELETE FROM pgwarren.unrouted_event WHERE name = ANY (ARRAY(SELECT source FROM wanted))
    RETURNING *
  ), handed AS (
    INSERT INTO pgwarren.event (route, created_at, payload)
    SELECT w.id, t.created_at, t.payload FROM taken t JOIN wanted w ON w.source = t.name
    ORDER BY t.id RETURNING 1
  )
  SELECT count(*) FROM handed
$$;
