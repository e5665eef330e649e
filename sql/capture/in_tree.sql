-- in_tree(rel) -> whether it is a partition, a child or a parent. A statement trigger fires only for
-- the table that a statement names, so such a table needs row triggers.
CREATE OR REPLACE FUNCTION pgwarren.in_tree(rel oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN pgwarren.has_children(rel) OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = rel);
END $$;
