-- Makes events of what a route with tables has stored, and takes its triggers away. For any other
-- route it does nothing.
--
-- Writes: event, feed, feed_table, feed_change
CREATE OR REPLACE FUNCTION pgwarren.end_feed(route_id int) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  handler regprocedure;
BEGIN
  -- Dropping a trigger waits for the table's writers, so nothing is stored after this.
  FOR handler IN
    SELECT oid FROM pg_proc WHERE pronamespace = 'pgwarren'::regnamespace AND starts_with(proname, 'route_' || route_id || '_')
  LOOP
    EXECUTE format('DROP FUNCTION %s CASCADE', handler);
  END LOOP;
  PERFORM pgwarren.feed_events(route, false) FROM pgwarren.feed WHERE route = route_id;
  DELETE FROM pgwarren.feed_table WHERE route = route_id;
  DELETE FROM pgwarren.feed WHERE route = route_id;
END $$;
