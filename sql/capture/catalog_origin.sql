-- catalog_origin() -> the transaction that wrote a catalog row which nothing updates. It changes when
-- pg_upgrade makes the whole catalog anew, and not when a database is copied from a template.
CREATE OR REPLACE FUNCTION pgwarren.catalog_origin() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT xmin::text FROM pg_depend
    WHERE classid = 'pg_type'::regclass AND objid = 'pgwarren.origin'::regtype AND deptype = 'i');
END $$;
UPDATE pgwarren.installation SET catalog_origin = pgwarren.catalog_origin()
WHERE catalog_origin IS NULL AND split_part(origin, '/', 1) = (
  SELECT oid::text FROM pg_database WHERE datname = current_database());
