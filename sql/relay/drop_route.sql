-- Retires a route that no relay serves: removes its trigger and stops storing events for it.
-- Calling it again is harmless, and picks up events that were still uncommitted the first time.
--
-- Arguments: route_name
--            successor  a route that takes the waiting events; without one they become dead letters
-- Result:    how many events were waiting
-- Writes:    route, event, dead_letter
CREATE OR REPLACE FUNCTION pgwarren.drop_route(route_name text, successor text DEFAULT NULL)
RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' AS $$
DECLARE
  route_id int;
  heir int := (SELECT id FROM pgwarren.route WHERE name = successor AND retired_at IS NULL);
  moved bigint;
BEGIN
  SELECT id INTO route_id FROM pgwarren.route WHERE name = route_name FOR UPDATE;
  IF route_id IS NULL OR (successor IS NOT NULL AND (heir IS NULL OR heir = route_id)) THEN
    RAISE undefined_object USING
      MESSAGE = format('there is no route "%s" to use here',
        CASE WHEN route_id IS NULL THEN route_name ELSE successor END),
      HINT = 'See pgwarren.route_status for the names.';
  ELSIF pgwarren.route_served(route_id) THEN
    RAISE object_in_use USING
      MESSAGE = format('a running relay serves route "%s"', route_name),
      HINT = 'Take the route out of its file and restart that relay first.';
  END IF;
  UPDATE pgwarren.route SET retired_at = now() WHERE id = route_id AND retired_at IS NULL;

  PERFORM pgwarren.end_feed(route_id);
  WITH waiting AS (
    DELETE FROM pgwarren.event WHERE route = route_id RETURNING *
  ), inherited AS (
    INSERT INTO pgwarren.event (route, created_at, payload, origin)
    SELECT heir, created_at, payload, origin FROM waiting WHERE heir IS NOT NULL ORDER BY id
  ), kept AS (
    INSERT INTO pgwarren.dead_letter (route, reason, error, attempts, created_at, payload, origin)
    SELECT route_name, 'route_removed', 'the route was removed', attempts, created_at, payload, origin
    FROM waiting WHERE heir IS NULL ORDER BY id
  )
  SELECT count(*) INTO moved FROM waiting;

  -- Last, because it locks the table until the commit.
  EXECUTE format('DROP FUNCTION IF EXISTS pgwarren.route_%s() CASCADE', route_id);
  RETURN moved;
END $$;
