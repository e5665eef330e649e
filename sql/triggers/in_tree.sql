-- in_tree(rel) -> whether it is a partition, a child or a parent, or was a parent since it was last
-- analyzed. A statement trigger fires only for the table that a statement names, so it needs row triggers.
CREATE OR REPLACE FUNCTION pgwarren.in_tree(rel oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN EXISTS (SELECT FROM pg_class WHERE oid = rel AND relhassubclass)
    OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = rel);
END $$;
