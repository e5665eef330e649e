-- Makes events of what a route with tables has stored, and takes its triggers away. For any other
-- route it does nothing.
--
-- Writes: event, and the feed's own tables
CREATE OR REPLACE FUNCTION pgwarren.end_feed(route_id int) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  -- Dropping a trigger waits for the table's writers, so nothing is stored after this.
  EXECUTE (SELECT concat('DROP FUNCTION ' || string_agg(oid::regproc::text, ', ') || ' CASCADE') FROM pg_proc
    WHERE pronamespace = 'pgwarren'::regnamespace AND starts_with(proname, 'route_' || route_id || '_'));
  PERFORM pgwarren.feed_events(route_id, id, coalesce(name[1], schema_name), coalesce(name[2], table_name)) FROM (
    SELECT *, (SELECT ARRAY[schema_name, table_name] FROM pgwarren.feed_table WHERE route = route_id AND rel = o.rel) AS name
    FROM pgwarren.feed_order(route_id, 0, pg_current_snapshot(), NULL, NULL) o WHERE op <> 'B' OFFSET 0) records;
  DELETE FROM pgwarren.feed_change WHERE route = route_id;
  DELETE FROM pgwarren.feed_doubt WHERE route = route_id;
  DELETE FROM pgwarren.feed_snapshot WHERE route = route_id;
  DELETE FROM pgwarren.feed_table WHERE route = route_id;
  DELETE FROM pgwarren.feed WHERE route = route_id;
END $$;
