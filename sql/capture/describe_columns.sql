-- describe_columns(rel) -> a JSON array of the columns of a table or composite type, without the
-- excluded ones. "missing" is what rows from before ADD COLUMN hold.
CREATE OR REPLACE FUNCTION pgwarren.describe_columns(rel oid) RETURNS json LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT coalesce(json_agg(json_build_object(
      'number', a.attnum,
      'name', a.attname,
      'type', format_type(a.atttypid, a.atttypmod),
      'typeId', a.atttypid::bigint,
      'modifier', a.atttypmod,
      'collation', CASE WHEN a.attcollation <> t.typcollation THEN a.attcollation::regcollation::text END,
      'notNull', a.attnotnull AND NOT EXISTS (
        SELECT FROM pg_constraint k
        WHERE k.conrelid = rel AND k.contype = 'n' AND k.conkey[1] = a.attnum AND NOT k.convalidated),
      'expression', pg_get_expr(d.adbin, d.adrelid),
      'expressionId', coalesce(d.oid::bigint, 0),
      'uses', ARRAY(
        SELECT DISTINCT refobjsubid FROM pg_depend
        WHERE refclassid = 'pg_class'::regclass AND refobjid = rel AND refobjsubid NOT IN (0, a.attnum)
          AND (classid = 'pg_attrdef'::regclass AND objid = d.oid
            OR classid = 'pg_class'::regclass AND objid = rel AND objsubid = a.attnum)
        ORDER BY 1),
      'generated', CASE a.attgenerated WHEN 's' THEN 'STORED' WHEN 'v' THEN 'VIRTUAL' END,
      'identity', CASE a.attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END,
      'missing', CASE WHEN a.atthasmissing THEN array_to_string(a.attmissingval, '') END
    ) ORDER BY a.attnum), '[]')
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
      LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
    WHERE a.attrelid = describe_columns.rel AND a.attnum > 0 AND NOT a.attisdropped
      AND a.attnum NOT IN (SELECT e.attnum FROM pgwarren.excluded_column e WHERE e.rel = describe_columns.rel));
END $$;
