-- visible_key(rel, hidden) -> its key_expression, unless that would show a hidden column.
CREATE OR REPLACE FUNCTION pgwarren.visible_key(rel oid, hidden text[]) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE WHEN EXISTS (SELECT FROM unnest(hidden) mark WHERE starts_with(mark, ':') AND strpos(key, 'r.' || quote_ident(substr(mark, 2))) > 0)
    THEN 'NULL' ELSE key END FROM pgwarren.route_key_expression(rel) key
$$;

-- feed_unreadable(...): a dead letter for a row that a feed cannot send in any form.
CREATE OR REPLACE FUNCTION pgwarren.feed_unreadable(route_id int, schema_name text, table_name text, op text, key text, reason text)
RETURNS void LANGUAGE sql AS $$
  INSERT INTO pgwarren.dead_letter (route, reason, error, attempts, created_at, payload, origin)
  VALUES (coalesce((SELECT name FROM pgwarren.feed WHERE route = route_id), table_name), 'unreadable_row',
    format('%s: %s, in %I.%I%s', upper(op), reason, schema_name, table_name, ' at ' || key), 0, now(), '',
    ARRAY[schema_name, table_name, op, pg_current_xact_id()::text])
$$;
