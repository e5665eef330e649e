-- describe_indexes(rel) -> a JSON array of a table's valid indexes that back no constraint.
-- A definition starts at USING, so that it fits the table under any name.
CREATE OR REPLACE FUNCTION pgwarren.describe_indexes(rel regclass) RETURNS json LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT coalesce(json_agg(json_build_object(
      'id', c.oid::bigint,
      'name', c.relname,
      'kind', CASE WHEN i.indisunique THEN 'unique_index' ELSE 'index' END,
      'definition', substring(pg_get_indexdef(c.oid) FROM '^(?:"[^"]*"|[^"])*? (USING .*)$'),
      'columns', ARRAY(
        SELECT DISTINCT refobjsubid FROM pg_depend
        WHERE classid = 'pg_class'::regclass AND objid = c.oid AND refobjid = rel AND refobjsubid > 0 ORDER BY 1)
    ) ORDER BY c.oid), '[]')
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
    WHERE i.indrelid = rel AND i.indisvalid
      AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = rel AND conindid = c.oid AND contype <> 'f'));
END $$;
