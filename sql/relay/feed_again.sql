-- Has a feed tell consumers to forget a table, and then send all of its rows.
--
-- Writes: feed_change
CREATE OR REPLACE FUNCTION pgwarren.feed_again(route_id int, schema_name text, table_name text) RETURNS void
LANGUAGE sql AS $$
  INSERT INTO pgwarren.feed_change (route, op, schema_name, table_name) VALUES (route_id, 'X', schema_name, table_name);
  SELECT pgwarren.wake_relays();
$$;
