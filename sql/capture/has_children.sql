-- has_children(rel) -> whether another table inherits from it, or did since it was last analyzed.
CREATE OR REPLACE FUNCTION pgwarren.has_children(rel oid) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN EXISTS (SELECT FROM pg_class WHERE oid = rel AND relhassubclass);
END $$;
