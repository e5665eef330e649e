-- Records what a registered route with tables is to send. Turning snapshot on sends every table's rows.
--
-- Writes: feed, feed_snapshot
CREATE OR REPLACE FUNCTION pgwarren.register_feed(route_id int, route_name text, new_patterns json, new_operations text[],
  new_body text, new_snapshot boolean, new_notices boolean, new_values boolean)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  INSERT INTO pgwarren.feed_snapshot (route, rel) SELECT route, rel FROM pgwarren.feed_table JOIN pgwarren.feed f USING (route)
  WHERE route = route_id AND new_snapshot AND NOT f.snapshot ON CONFLICT DO NOTHING;
  INSERT INTO pgwarren.feed AS f VALUES (route_id, route_name, new_patterns, new_operations, new_body, new_snapshot,
    ARRAY(SELECT rel FROM pgwarren.route_selected_relations(new_patterns, NULL)), new_notices, new_values)
  ON CONFLICT (route) DO UPDATE SET name = route_name, patterns = new_patterns, operations = new_operations, body = new_body,
    snapshot = new_snapshot, notices = new_notices, debezium_values = new_values,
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
