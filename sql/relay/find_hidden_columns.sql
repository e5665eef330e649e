-- Finds the columns that the exclusions cover now: those they name, those they covered under another
-- name, and the same columns in partitions and children.
--
-- Writes: hidden_column
CREATE OR REPLACE FUNCTION pgwarren.find_hidden_columns() RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT pg_advisory_xact_lock(hashtext('pgwarren.hide'));
  WITH RECURSIVE covered (rel, attnum, attname, schema_name, table_name, column_name) AS (
    SELECT a.attrelid, a.attnum, a.attname, x.schema_name, x.table_name, x.column_name
    FROM pgwarren.route_exclusion x
      JOIN pg_namespace n ON n.nspname = x.schema_name
      JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = x.table_name
      JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = x.column_name
    UNION
    -- A dropped column is kept, so that its table is remembered until it is added again.
    SELECT a.attrelid, a.attnum, a.attname, schema_name, table_name, column_name
    FROM pgwarren.hidden_column h JOIN pgwarren.route_exclusion USING (schema_name, table_name, column_name)
      JOIN pg_attribute a ON a.attrelid = h.rel AND (a.attname = column_name
        OR CASE WHEN h.rel = h.rel_id THEN a.attnum = h.attnum ELSE a.attname = h.current_name END)
    UNION
    SELECT a.attrelid, a.attnum, a.attname, c.schema_name, c.table_name, c.column_name
    FROM covered c JOIN pg_inherits i ON i.inhparent = c.rel
      JOIN pg_attribute a ON a.attrelid = i.inhrelid AND a.attname = c.attname AND NOT a.attisdropped
  ), gone AS (
    DELETE FROM pgwarren.hidden_column
    WHERE (rel::oid, attnum, schema_name, table_name, column_name) NOT IN (
      SELECT rel, attnum, schema_name, table_name, column_name FROM covered)
  )
  INSERT INTO pgwarren.hidden_column
  SELECT rel, attnum, rel, attname, schema_name, table_name, column_name FROM covered c
  WHERE NOT EXISTS (
    SELECT FROM pgwarren.hidden_column h
    WHERE (h.rel::oid, h.attnum, h.rel_id, h.current_name, h.schema_name, h.table_name, h.column_name)
      = (c.rel, c.attnum, c.rel, c.attname::text COLLATE "default", c.schema_name, c.table_name, c.column_name))
  ON CONFLICT (rel, attnum, schema_name, table_name, column_name)
    DO UPDATE SET rel_id = excluded.rel_id, current_name = excluded.current_name;
$$;
