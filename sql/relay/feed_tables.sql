-- The tables that a feed's patterns select. A partition goes with its parent, unless a negated pattern
-- names it. An extension's schema is selected only by its full name.
--
-- Arguments: patterns  a JSON array of objects with negated, schemaLike and nameLike
--            one       the only table to look at, or null
-- Result:    each table, and the one above it whose name its messages carry
CREATE OR REPLACE FUNCTION pgwarren.feed_tables(patterns json, one oid DEFAULT NULL)
RETURNS TABLE (rel oid, named oid) LANGUAGE sql STABLE AS $$
  SELECT c.oid, (array_agg(up.oid ORDER BY line.place DESC))[1]
  FROM pg_class c,
    LATERAL (SELECT c.oid, 0 UNION ALL SELECT * FROM pg_partition_ancestors(c.oid) WITH ORDINALITY WHERE c.relispartition) line (id, place)
    JOIN pg_class up ON up.oid = line.id JOIN pg_namespace n ON n.oid = up.relnamespace
    JOIN json_to_recordset(patterns) p (negated boolean, "schemaLike" text, "nameLike" text)
      ON n.nspname LIKE p."schemaLike" AND up.relname LIKE p."nameLike"
  WHERE (one IS NULL OR c.oid = one) AND c.oid >= 16384 AND c.relkind IN ('r', 'p') AND c.relpersistence <> 't'
    AND n.nspname NOT IN ('information_schema', 'pgwarren')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
    AND (p.negated OR n.nspname = replace(p."schemaLike", chr(92), '')
      OR NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (n.tableoid, n.oid, 'e')))
  GROUP BY c.oid HAVING NOT bool_or(p.negated)
$$;
