-- As hidden_in, also for a table that find_hidden_columns has not come to yet.
CREATE OR REPLACE FUNCTION pgwarren.feed_hidden(target regclass) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM pgwarren.route_exclusion) THEN
    RETURN NULL;
  END IF;
  RETURN (
    WITH RECURSIVE line (id) AS (SELECT target::oid UNION SELECT inhparent FROM pg_inherits JOIN line ON inhrelid = id)
    SELECT array_agg(DISTINCT mark ORDER BY mark) FROM (
      SELECT unnest(pgwarren.hidden_in(target))
      UNION ALL SELECT '=' || current_name FROM pgwarren.hidden_column JOIN line ON rel = id
      UNION ALL SELECT '=' || column_name FROM line JOIN pg_class c ON c.oid = id JOIN pg_namespace n ON n.oid = relnamespace
        JOIN pgwarren.route_exclusion ON (schema_name, table_name) = (nspname::text COLLATE "default", relname::text COLLATE "default")
    ) marks (mark));
END $$;
