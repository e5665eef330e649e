-- exclude_columns(one): finds the columns that exclude-columns covers, in every wanted table or in
-- one: those it names, and the same columns in partitions and children.
-- Writes: excluded_column.
CREATE OR REPLACE FUNCTION pgwarren.exclude_columns(one oid DEFAULT NULL) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM pgwarren.exclusion) THEN
    RETURN;
  END IF;
  INSERT INTO pgwarren.excluded_column
  SELECT own.attrelid, own.attnum, e.schema_name, e.table_name, e.column_name
  FROM (
      SELECT a.attrelid, a.attname, x.*
      FROM pgwarren.exclusion x
        JOIN pg_namespace n ON n.nspname = x.schema_name
        JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = x.table_name
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = x.column_name
      UNION
      SELECT a.attrelid, a.attname, x.schema_name, x.table_name, x.column_name
      FROM pgwarren.excluded_column x
        JOIN pg_attribute a ON a.attrelid = x.rel AND (a.attnum = x.attnum OR a.attname = x.column_name)
      WHERE NOT a.attisdropped) e,
    pgwarren.wanted_relations(one) w, pgwarren.ancestors(w.rel) ancestor, pg_attribute own
  WHERE e.attrelid = ancestor AND own.attrelid = w.rel AND own.attname = e.attname
  ON CONFLICT DO NOTHING;
END $$;
