-- selected_relations(patterns, one) -> the tables and free-standing sequences that patterns select, out
-- of all of them or just one, each with the topmost selected table that it is part of. A partition goes
-- with its parent unless a negated pattern names it.
-- An extension's schema, where pg_repack keeps its work tables, is selected only by its full name.
CREATE OR REPLACE FUNCTION pgwarren.selected_relations(patterns json, one oid)
RETURNS TABLE (rel oid, kind "char", named oid) LANGUAGE sql STABLE AS $$
  WITH RECURSIVE line (rel, kind, id, is_partition, height) AS (
    SELECT c.oid, c.relkind, c.oid, c.relispartition, 0
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE (one IS NULL OR c.oid = one) AND c.oid >= 16384 AND c.relkind IN ('r', 'p', 'S')
      AND NOT starts_with(n.nspname, 'pg_') AND n.nspname NOT IN ('information_schema', 'pgwarren')
      AND NOT EXISTS (
        SELECT FROM pg_depend d
        WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid
          AND (d.deptype = 'e' OR c.relkind = 'S' AND d.deptype IN ('a', 'i')))
    UNION ALL
    SELECT line.rel, line.kind, p.oid, p.relispartition, height + 1
    FROM line JOIN pg_inherits i ON i.inhrelid = line.id JOIN pg_class p ON p.oid = i.inhparent
    WHERE line.is_partition AND NOT to_jsonb(i) @> '{"inhdetachpending": true}')
  SELECT line.rel, line.kind, (max(ARRAY[height::oid, line.id]))[2]
  FROM line JOIN pg_class c ON c.oid = line.id JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN json_to_recordset(patterns) p (negated boolean, "schemaLike" text, "nameLike" text)
      ON n.nspname LIKE p."schemaLike" AND c.relname LIKE p."nameLike"
  WHERE p.negated OR n.nspname = replace(p."schemaLike", chr(92), '') OR NOT EXISTS (
    SELECT FROM pg_depend d WHERE d.classid = 'pg_namespace'::regclass AND d.objid = n.oid AND d.deptype = 'e')
  GROUP BY line.rel, line.kind
  HAVING NOT bool_or(p.negated)
$$;
