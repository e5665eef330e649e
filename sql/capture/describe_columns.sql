-- describe_columns(rel) -> a JSON array of the columns of a table or composite type, without the
-- excluded ones. "missing" is what rows from before ADD COLUMN hold.
-- A column whose type takes no input is given as pg_catalog.text. Spelled so, it equals no type of
-- the replica's, which keeps its copy in text form. Its table is a saved catalog, so the roles and
-- functions that it names, which a replica need not have, are text too.
-- The decimals of money are given as its modifier, which every release of the applier stores.
CREATE OR REPLACE FUNCTION pgwarren.describe_columns(rel oid) RETURNS json LANGUAGE plpgsql STABLE AS $$
DECLARE
  is_table boolean := (SELECT relkind <> 'c' FROM pg_class WHERE oid = rel);
  as_text oid[] := ARRAY(
    SELECT atttypid FROM pg_attribute WHERE attrelid = rel AND attnum > 0 AND attlen = -1 AND pgwarren.takes_no_input(atttypid));
BEGIN
  IF as_text <> '{}' THEN
    as_text := as_text || '{aclitem[],regproc}'::regtype[]::oid[];
  END IF;
  RETURN (
    SELECT coalesce(json_agg(json_build_object(
      'number', a.attnum,
      'name', a.attname,
      'type', CASE WHEN a.atttypid = ANY (as_text) THEN 'pg_catalog.text' ELSE format_type(a.atttypid, a.atttypmod) END,
      'typeId', t.oid::bigint,
      'modifier', CASE WHEN is_table AND pgwarren.holds_money(a.atttypid)
        THEN coalesce(nullif(pgwarren.money_scale(), 2), -1) ELSE a.atttypmod END,
      'collation', CASE WHEN a.attcollation NOT IN (0, t.typcollation) THEN a.attcollation::regcollation::text END,
      'notNull', a.attnotnull AND NOT EXISTS (
        SELECT FROM pg_constraint k
        WHERE k.conrelid = rel AND k.contype = 'n' AND k.conkey[1] = a.attnum AND (k.connoinherit OR NOT k.convalidated)),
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
    FROM pg_attribute a JOIN pg_type t ON t.oid = CASE WHEN a.atttypid = ANY (as_text) THEN 'text'::regtype::oid ELSE a.atttypid END
      LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
    WHERE a.attrelid = describe_columns.rel AND a.attnum > 0 AND NOT a.attisdropped
      AND a.attnum NOT IN (SELECT e.attnum FROM pgwarren.excluded_column e WHERE e.rel = describe_columns.rel));
END $$;
