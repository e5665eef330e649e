-- takes_no_input(id) -> whether PostgreSQL prints this type's values and refuses to read them back,
-- as it does with the parse trees and statistics in its own catalogs.
CREATE OR REPLACE FUNCTION pgwarren.takes_no_input(id oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
  t pg_type := (SELECT p FROM pg_type p WHERE oid = id);
BEGIN
  RETURN CASE
    WHEN t.typtype = 'd' THEN pgwarren.takes_no_input(t.typbasetype)
    WHEN t.typcategory = 'A' THEN pgwarren.takes_no_input(t.typelem)
    -- A composite type of the user's is described in its turn, with text for such an attribute.
    WHEN t.typtype = 'c' THEN id < 16384 AND EXISTS (
      SELECT FROM pg_attribute WHERE attrelid = t.typrelid AND (atttypid = 'anyarray'::regtype OR pgwarren.takes_no_input(atttypid)))
    ELSE t.typtype = 'b' AND t.typname ~ '^(pg_(node_tree|ndistinct|dependencies|mcv_list|brin_.*)|gtsvector)$' END;
END $$;
