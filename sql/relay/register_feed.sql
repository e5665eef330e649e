-- Records what a registered route with tables is to send. Turning snapshot on sends every table's rows.
--
-- Writes: feed, feed_table
CREATE OR REPLACE FUNCTION pgwarren.register_feed(
  route_id int, route_name text, new_patterns json, new_operations text[], new_body text, new_snapshot boolean)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  UPDATE pgwarren.feed_table t SET next_block = 0, filenode = NULL FROM pgwarren.feed f
  WHERE t.route = route_id AND f.route = route_id AND new_snapshot AND NOT f.snapshot;
  INSERT INTO pgwarren.feed AS f
  VALUES (route_id, route_name, new_patterns, new_operations, new_body, new_snapshot, ARRAY(SELECT rel FROM pgwarren.feed_tables(new_patterns)))
  ON CONFLICT (route) DO UPDATE SET name = excluded.name, patterns = excluded.patterns, operations = excluded.operations,
    body = excluded.body, snapshot = excluded.snapshot,
    first_tables = CASE WHEN f.patterns::text = excluded.patterns::text THEN f.first_tables ELSE excluded.first_tables END;
  IF NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtname = 'pgwarren_feed') THEN
    BEGIN
      CREATE EVENT TRIGGER pgwarren_feed ON ddl_command_end WHEN TAG IN ('CREATE TABLE', 'CREATE TABLE AS', 'SELECT INTO')
      EXECUTE FUNCTION pgwarren.feed_new_table();
    EXCEPTION WHEN insufficient_privilege THEN
      NULL;
    END;
  END IF;
END $$;
