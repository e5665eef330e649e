-- Whether a running relay has this route in its file: it holds the lock that register_route took.
CREATE OR REPLACE FUNCTION pgwarren.route_served(route_id int) RETURNS boolean
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT EXISTS (
    SELECT FROM pg_locks
    WHERE locktype = 'advisory' AND classid = hashtext('pgwarren.serve')::oid
      AND objid = route_id::oid AND objsubid = 2
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))
$$;
