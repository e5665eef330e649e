-- Brings the excluded columns up to date with the exclusions and the catalog.
-- Writes: route_excluded_column
CREATE OR REPLACE FUNCTION pgwarren.find_hidden_columns() RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('pgwarren.hide'));
  -- In a restored dump a table has another id and its columns other numbers, so they are found by their last names.
  WITH stale AS (
    DELETE FROM pgwarren.route_excluded_column x WHERE rel <> rel_id OR NOT EXISTS (SELECT FROM pg_class WHERE oid = rel)
      OR (schema_name, table_name, column_name) NOT IN (SELECT schema_name, table_name, column_name FROM pgwarren.route_exclusion) RETURNING *)
  INSERT INTO pgwarren.route_excluded_column
  SELECT rel, a.attnum, rel, attname, schema_name, table_name, column_name
  FROM stale JOIN pg_attribute a ON attrelid = rel AND attname = current_name WHERE rel <> rel_id ORDER BY 1 ON CONFLICT DO NOTHING;
  PERFORM pgwarren.route_exclude_columns();
  UPDATE pgwarren.route_excluded_column x SET rel_id = rel, current_name = attname FROM pg_attribute a
  WHERE (attrelid, a.attnum) = (rel, x.attnum) AND current_name IS DISTINCT FROM attname::text COLLATE "default";
END $$;
