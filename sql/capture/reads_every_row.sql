-- reads_every_row(reader, rel) -> whether a role, and each that inherits from it, may read all rows
-- and columns of a table. Role 0 is PUBLIC. False for a table that is gone.
CREATE OR REPLACE FUNCTION pgwarren.reads_every_row(reader oid, rel oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN EXISTS (
    SELECT FROM pg_class c
    WHERE c.oid = rel AND has_table_privilege(reader, rel, 'SELECT')
      AND has_schema_privilege(reader, c.relnamespace, 'USAGE')
      AND (NOT c.relrowsecurity OR reader <> 0 AND (
        NOT c.relforcerowsecurity AND pg_has_role(reader, c.relowner, 'USAGE')
        OR NOT EXISTS (
          SELECT FROM pg_roles WHERE pg_has_role(oid, reader, 'USAGE') AND NOT (rolbypassrls OR rolsuper)))));
END $$;
