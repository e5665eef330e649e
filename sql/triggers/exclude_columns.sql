-- exclude_columns(one): finds the columns that exclude-columns covers, in every table or in one: those it
-- names, those it covered under another name, and the same columns in partitions and children.
-- Writes: excluded_column.
CREATE OR REPLACE FUNCTION pgwarren.exclude_columns(one oid DEFAULT NULL) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM pgwarren.exclusion) THEN
    RETURN;
  END IF;
  WITH RECURSIVE covered (rel, name, schema_name, table_name, column_name) AS (
    SELECT c.oid, x.column_name::name, x.schema_name, x.table_name, x.column_name
    FROM pgwarren.exclusion x JOIN pg_namespace n ON n.nspname = x.schema_name
      JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = x.table_name AND c.relkind IN ('r', 'p', 'f')
    UNION
    SELECT a.attrelid, a.attname, x.schema_name, x.table_name, x.column_name
    FROM pgwarren.excluded_column x
      JOIN pg_attribute a ON a.attrelid = x.rel AND (a.attnum = x.attnum OR a.attname = x.column_name)
    WHERE NOT a.attisdropped AND (one IS NULL OR x.rel = ANY (ARRAY(SELECT pgwarren.ancestors(one))))
    UNION
    SELECT inhrelid, name, schema_name, table_name, column_name FROM covered JOIN pg_inherits ON inhparent = rel
    WHERE one IS NULL OR inhrelid = ANY (ARRAY(SELECT pgwarren.ancestors(one))))
  INSERT INTO pgwarren.excluded_column (rel, attnum, schema_name, table_name, column_name)
  SELECT rel, attnum, schema_name, table_name, column_name
  FROM covered JOIN pg_attribute ON (attrelid, attname) = (rel, name) WHERE one IS NULL OR rel = one
  ON CONFLICT DO NOTHING;
END $$;
