-- describe_table(rel) -> a table's definition as JSON. Its key is the primary key, or else the
-- oldest unique index over plain NOT NULL columns, or else empty. A partition whose detachment is
-- pending has no parent, since the parent no longer shows its rows.
CREATE OR REPLACE FUNCTION pgwarren.describe_table(rel oid) RETURNS json LANGUAGE plpgsql STABLE AS $$
DECLARE
  excluded smallint[] := ARRAY(
    SELECT e.attnum FROM pgwarren.excluded_column e WHERE e.rel = describe_table.rel ORDER BY 1);
  attached boolean := NOT EXISTS (SELECT FROM pg_inherits i WHERE inhrelid = rel AND to_jsonb(i) @> '{"inhdetachpending": true}');
BEGIN
  RETURN (
    SELECT json_build_object(
      'kind', 'table',
      'id', c.oid::bigint,
      'name', json_build_object('schema', n.nspname, 'name', c.relname),
      'partitionKey', pg_get_partkeydef(c.oid),
      'bound', CASE WHEN attached THEN pg_get_expr(c.relpartbound, c.oid) END,
      'parents', ARRAY(SELECT inhparent::bigint FROM pg_inherits WHERE inhrelid = rel AND attached ORDER BY inhseqno),
      'columns', pgwarren.describe_columns(rel),
      'excludes', excluded <> '{}',
      'key', coalesce((
        SELECT k.numbers
        FROM pg_index i, LATERAL (SELECT (i.indkey::smallint[])[0:i.indnkeyatts - 1]) k (numbers)
        WHERE i.indrelid = rel AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
          AND NOT k.numbers && excluded
          AND NOT EXISTS (
            SELECT FROM pg_attribute WHERE attrelid = rel AND attnum = ANY (k.numbers) AND NOT attnotnull)
          AND NOT EXISTS (
            SELECT FROM pg_constraint WHERE conrelid = rel AND contype = 'n' AND conkey && k.numbers AND NOT convalidated)
        ORDER BY i.indisprimary DESC, i.indexrelid LIMIT 1), '{}'),
      'constraints', pgwarren.describe_constraints(rel),
      'indexes', pgwarren.describe_indexes(rel),
      'needs', ARRAY(SELECT k FROM unnest(keys) k WHERE k NOT LIKE 'search:%'),
      'uses', ARRAY(SELECT k FROM unnest(keys) k WHERE k LIKE 'search:%'))
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, pgwarren.needs_of('pg_class', rel) keys
    WHERE c.oid = rel);
END $$;
