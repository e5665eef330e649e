-- is_original() -> false in a database that was restored from a dump or made from a template.
-- There the stored transaction and table ids mean nothing. pg_upgrade keeps both, and the rows as they
-- lie, but before version 15 it gives the database another id.
CREATE OR REPLACE FUNCTION pgwarren.is_original() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN EXISTS (
    SELECT FROM pgwarren.installation i, pgwarren.origin o, pg_database d
    WHERE d.datname = current_database() AND i.origin = format('%s/%s/%s',
      CASE WHEN i.catalog_origin <> pgwarren.catalog_origin() THEN split_part(i.origin, '/', 1) ELSE d.oid::text END,
      o.tableoid, o.xmin));
END $$;
