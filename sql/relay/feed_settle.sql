-- Adds an event for each of these keys whose row is not as its last event has it. See feed_events.
--
-- Arguments: digests  of each last event's row; null for a delete
-- Writes:    event
CREATE OR REPLACE FUNCTION pgwarren.feed_settle(feed pgwarren.feed, target oid, schema_name text, table_name text,
  keys text[], digests bigint[], xids xid8[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  image CONSTANT text := pgwarren.feed_reader(target);
  key record;
BEGIN
  SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', ') AS columns,
    string_agg(format('r.%1$I = k.%1$I', attname), ' AND ') AS condition INTO key
  FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey[:indnkeyatts - 1]) WHERE indrelid = target AND indisprimary;
  IF image IS NULL OR key.columns IS NULL THEN
    RETURN;
  END IF;
  EXECUTE format($query$
    INSERT INTO pgwarren.event (route, payload, origin)
    SELECT ($1).route, pgwarren.feed_body(($1).body, ($1).name, $2, $3, op, CASE op WHEN 'delete' THEN key END, image, xid, now()),
      ARRAY[$2, $3, op, xid::text]
    FROM unnest($4, $5, $6) last (key, digest, xid)
      LEFT JOIN LATERAL (SELECT %s FROM json_to_record(key::json) k (%s) JOIN ONLY %s r ON %s LIMIT 1) found (image) ON true,
      LATERAL (SELECT CASE WHEN image IS NULL THEN 'delete' WHEN digest IS NULL THEN 'insert' ELSE 'update' END) o (op)
    WHERE hashtextextended(image, 0) IS DISTINCT FROM digest AND op = ANY (($1).operations)
    ORDER BY op
    $query$, image, key.columns, target::regclass, key.condition)
  USING feed, schema_name, table_name, keys, digests, xids;
-- A key of a type that the table has since given up.
EXCEPTION WHEN data_exception OR undefined_function THEN
  PERFORM pgwarren.feed_again(feed.route, schema_name, table_name) WHERE feed.snapshot;
END $$;
