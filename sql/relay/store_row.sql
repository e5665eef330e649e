-- Stores one change to a routed table. Only the trigger functions that watch_table writes call it.
-- The settings keep the writer's session out of the JSON.
--
-- Arguments: route_id, body ('row' or 'change'), table_name, operation, the two row images,
--            and numbered and hidden as for select_list
-- Writes:    event, or dead_letter if the row cannot be put as JSON
CREATE OR REPLACE FUNCTION pgwarren.store_row(
  route_id int, body text, table_name text, operation text, new_row anyelement, old_row anyelement,
  numbered oid DEFAULT NULL, hidden text[] DEFAULT NULL)
RETURNS void LANGUAGE plpgsql
SET TimeZone = 'UTC' SET DateStyle = 'ISO, YMD' SET IntervalStyle = postgres
SET extra_float_digits = 3 SET bytea_output = hex SET lc_monetary = 'C' AS $$
DECLARE
  columns text[];
  document text;
BEGIN
  -- Nothing is written inside this block, so it uses up no transaction id.
  BEGIN
    columns := CASE WHEN hidden IS NULL THEN pgwarren.row_list(CASE WHEN false THEN new_row END, NULL, NULL, NULL, false)
      ELSE pgwarren.row_list(CASE WHEN false THEN new_row END, NULL, numbered, hidden, false) END;
    IF body = 'row' THEN
      document := pgwarren.row_image(coalesce(new_row, old_row), columns);
    ELSE
      document := format('{"table": %s, "operation": "%s", "new_record": %s, "old_record": %s}',
        to_json(table_name), operation,
        coalesce(pgwarren.row_image(new_row, columns), 'null'),
        coalesce(pgwarren.row_image(old_row, columns), 'null'));
    END IF;
  EXCEPTION WHEN OTHERS THEN
    BEGIN
      document := CASE WHEN hidden IS NULL AND pgwarren.published_columns(pgwarren.route_table_of(new_row)) IS NULL
        THEN concat(coalesce(new_row, old_row)) ELSE '' END;
    EXCEPTION WHEN OTHERS THEN
      document := '';  -- Over 1 GB as text too.
    END;
    INSERT INTO pgwarren.dead_letter (route, reason, error, attempts, created_at, payload)
    VALUES (coalesce((SELECT name FROM pgwarren.route WHERE id = route_id), table_name),
      'unreadable_row', operation || ': ' || SQLERRM, 0, now(), document);
    RETURN;
  END;
  INSERT INTO pgwarren.event (route, payload, origin)
  VALUES (route_id, document, ARRAY[NULL, table_name, lower(operation), pg_current_xact_id()::text]);
  PERFORM pgwarren.route_ring();
END $$;
