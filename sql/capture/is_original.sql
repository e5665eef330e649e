-- is_original() -> false in a database that was restored from a dump or made from a template.
-- There the stored transaction and table ids mean nothing.
CREATE OR REPLACE FUNCTION pgwarren.is_original() RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT EXISTS (
    SELECT FROM pgwarren.installation i, pgwarren.origin o, pg_database d
    WHERE d.datname = current_database() AND i.origin = format('%s/%s/%s', d.oid, o.tableoid, o.xmin))
$$;
