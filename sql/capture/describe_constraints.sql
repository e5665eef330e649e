-- describe_constraints(rel) -> a JSON array of a table's keys, checks, exclusion constraints and
-- own foreign keys, each with the columns that it reads. NOT NULL NO INHERIT counts as a check.
CREATE OR REPLACE FUNCTION pgwarren.describe_constraints(rel oid) RETURNS json LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT coalesce(json_agg(json_build_object(
      'id', c.oid::bigint,
      'name', c.conname,
      'kind', CASE c.contype WHEN 'p' THEN 'primary_key' WHEN 'u' THEN 'unique' WHEN 'x' THEN 'exclusion'
        WHEN 'f' THEN 'foreign_key' ELSE 'check' END,
      'definition', pg_get_constraintdef(c.oid),
      'columns', ARRAY(
        SELECT unnest(c.conkey)::int
        UNION SELECT refobjsubid FROM pg_depend
        WHERE c.contype <> 'f' AND refobjid = rel
          AND (classid, objid) IN (('pg_class'::regclass, c.conindid), ('pg_constraint'::regclass, c.oid))
        EXCEPT SELECT 0 ORDER BY 1),
      'target', CASE WHEN c.contype = 'f' THEN json_build_object(
        'table', c.confrelid::bigint, 'text', c.confrelid::regclass::text, 'columns', c.confkey) END
    ) ORDER BY c.oid), '[]')
    FROM pg_constraint c
    WHERE c.conrelid = rel AND (c.contype IN ('p', 'u', 'x', 'c') OR c.contype = 'f' AND c.conparentid = 0
      OR c.contype = 'n' AND c.connoinherit)
      -- A partitioned table's key binds no row until every partition has it.
      AND NOT EXISTS (SELECT FROM pg_index WHERE c.contype <> 'f' AND indexrelid = c.conindid AND NOT indisvalid));
END $$;
