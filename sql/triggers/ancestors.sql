-- ancestors(rel) -> the table, then each table that it is a partition or a child of.
CREATE OR REPLACE FUNCTION pgwarren.ancestors(rel oid) RETURNS SETOF oid LANGUAGE sql STABLE ROWS 2 AS $$
  WITH RECURSIVE line (id) AS (
    SELECT rel
    UNION
    SELECT i.inhparent FROM line JOIN pg_inherits i ON i.inhrelid = line.id)
  SELECT id FROM line
$$;
