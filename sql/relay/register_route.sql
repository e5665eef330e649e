-- Records a route and marks it as served for as long as the session lasts. Register all the routes
-- of a file in one transaction, so that they start to receive events at the same moment.
--
-- Arguments: the columns of pgwarren.route, and
--            edited_from  the name of a route whose events and dead letters it takes over, or null
-- Result:    the route's id
-- Writes:    route, dead_letter, event
CREATE OR REPLACE FUNCTION pgwarren.register_route(
  route_name text, route_kind text, route_source text, route_destination text, route_origin text,
  route_retire_after interval, edited_from text) RETURNS int
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  route_id int;
BEGIN
  UPDATE pgwarren.dead_letter SET route = route_name WHERE route = edited_from;
  UPDATE pgwarren.route
  SET name = route_name, kind = route_kind, source = route_source, origin = route_origin,
    destination = route_destination, retire_after = route_retire_after,
    unserved_since = NULL, retired_at = NULL
  WHERE name = coalesce(edited_from, route_name) RETURNING id INTO route_id;
  IF NOT FOUND THEN
    INSERT INTO pgwarren.route (name, kind, source, destination, origin, retire_after)
    VALUES (route_name, route_kind, route_source, route_destination, route_origin,
      route_retire_after)
    RETURNING id INTO route_id;
  END IF;

  IF route_kind <> 'table' THEN  -- It may have been a table route under the same name.
    EXECUTE format('DROP FUNCTION IF EXISTS pgwarren.route_%s() CASCADE', route_id);
  END IF;
  IF route_kind <> 'tables' THEN
    PERFORM pgwarren.end_feed(route_id);
  END IF;
  IF route_destination <> 'run' THEN  -- Only jobs look for events that wait to be retried.
    UPDATE pgwarren.event SET due = DEFAULT, id = DEFAULT
    WHERE route = route_id AND due > '-infinity';
  END IF;
  -- Events from a dump of another server can have ids that this one has yet to reach. They go first.
  UPDATE pgwarren.event e SET id = restored.id
  FROM (
    SELECT ctid, row_number() OVER (ORDER BY id) FROM pgwarren.event
    WHERE route = route_id AND due = '-infinity' AND id > (SELECT pgwarren.lowest_next_id())
  ) restored (place, id) WHERE e.ctid = restored.place;
  UPDATE pgwarren.feed_change c SET id = restored.id
  FROM (SELECT id, row_number() OVER (ORDER BY id) FROM pgwarren.feed_change WHERE route = route_id AND id > (SELECT pgwarren.lowest_next_id())
  ) restored (was, id) WHERE (c.route, c.id) = (route_id, restored.was);
  PERFORM pg_advisory_lock_shared(hashtext('pgwarren.serve'), route_id);
  RETURN route_id;
END $$;
