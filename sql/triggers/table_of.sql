-- table_of(null row) -> the table whose row type this is; null if the snapshot cannot see it.
--
-- This and column_names read the catalog, and are IMMUTABLE all the same, so that they
-- run when a trigger's expression is planned and not at each write. A plan that holds a table's id as a
-- constant is made again after any DDL on that table, so use column_names only beside this one.
CREATE OR REPLACE FUNCTION pgwarren.table_of(template anyelement) RETURNS oid LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN (SELECT typrelid FROM pg_type WHERE oid = pg_typeof(template));
END $$;
