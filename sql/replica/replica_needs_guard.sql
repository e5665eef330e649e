-- replica_needs_guard(expression) -> whether a check may refuse a row that it once accepted, and has
-- no guard yet. It may if it calls a function that is not immutable, or is the user's own, which can
-- read tables or be replaced whatever it declares; or if it converts a type whose text follows settings.
-- Before PostgreSQL 15, a guard's node is called CASE.
CREATE OR REPLACE FUNCTION pgwarren.replica_needs_guard(expression pg_node_tree) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
  tree text := expression;
  called oid[] := ARRAY(SELECT m[1]::oid FROM regexp_matches(tree, ':(?:op)?funcid (\d+)', 'g') m);
BEGIN
  RETURN NOT (tree ~ '^[{]CASE(EXPR)? ' AND 'has_table_privilege(oid, text)'::regprocedure = ANY (called))
    AND (tree LIKE '%{SQLVALUEFUNCTION %'
      OR tree LIKE '%{COERCEVIAIO %' AND tree ~ ':(var|result|type)(type|Id) (17|700|701|790|1082|1114|1184|1186) '
      OR EXISTS (
        SELECT FROM pg_proc p WHERE p.oid = ANY (called) AND (provolatile <> 'i' OR p.oid >= 16384 AND NOT EXISTS (
          SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e'))));
END $$;
