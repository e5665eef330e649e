-- put_handler(name, source, settings): makes or replaces a trigger function that no other role may use.
CREATE OR REPLACE FUNCTION pgwarren.put_handler(name text, source text, settings text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('CREATE OR REPLACE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER'
    ' SET search_path = pg_catalog, pg_temp %s AS %L', name, settings, source);
  EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC%s', name, (
    SELECT string_agg(', ' || a.grantee::regrole, '') FROM pg_proc p, aclexplode(p.proacl) a
    WHERE p.oid = to_regproc(name) AND a.grantee NOT IN (0, p.proowner)));
END $$;
