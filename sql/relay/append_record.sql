-- route_append_record(route, rel, changes, shape, old, new): one record of a feed, for log_rows.
CREATE OR REPLACE FUNCTION pgwarren.route_append_record(route_id bigint, rel oid, changes int, shape text, olds text, news text)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO pgwarren.feed_record (route, rel, depth, op, schema_name, table_name, old_rows, new_rows, opens, shape)
  SELECT route_id, rel, pg_trigger_depth(), CASE WHEN olds IS NULL THEN 'I' WHEN news IS NULL THEN 'D' ELSE 'U' END::"char",
    object_names[1], object_names[2], string_to_array(olds, chr(1)), string_to_array(news, chr(1)), 0, shape
  FROM pg_identify_object_as_address('pg_class'::regclass, rel, 0);
END $$;
