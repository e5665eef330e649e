-- open_log() -> the roles that it has let read capture's tables, so that they can run pg_dump: those
-- that may read every row of each table that is logged, or still has records in the log. A grant on the
-- column installation.single marks them for close_log. Groups come first, so their members need no grant.
CREATE OR REPLACE FUNCTION pgwarren.open_log() RETURNS SETOF text LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '100ms' AS $$
DECLARE
  ours constant regclass[] := pgwarren.dumped_relations();
  logged constant oid[] := pgwarren.logged_tables();
  in_log oid[];
  reader oid;
  name text;
BEGIN
  FOR reader, name IN
    WITH candidate AS MATERIALIZED (
      SELECT * FROM (SELECT oid, oid::regrole::text FROM pg_roles UNION ALL SELECT 0, 'PUBLIC') r (id, name)
      WHERE (logged <> '{}' OR id = (SELECT datdba FROM pg_database WHERE datname = current_database()))
        AND EXISTS (SELECT FROM unnest(ours) rel WHERE NOT has_table_privilege(id, rel, 'SELECT'))
        AND NOT EXISTS (SELECT FROM unnest(logged) rel WHERE NOT pgwarren.reads_every_row(id, rel)))
    SELECT * FROM candidate c
    WHERE NOT EXISTS (SELECT FROM candidate g WHERE g.id <> c.id AND (g.id = 0 OR c.id <> 0 AND pg_has_role(c.id, g.id, 'USAGE')))
  LOOP
    IF in_log IS NULL THEN
      in_log := ARRAY(SELECT DISTINCT rel FROM pgwarren.log);
    END IF;
    CONTINUE WHEN EXISTS (SELECT FROM unnest(in_log) rel WHERE NOT pgwarren.reads_every_row(reader, rel));
    EXECUTE format('GRANT SELECT ON %1$s TO %2$s; GRANT SELECT (single) ON pgwarren.installation TO %2$s',
      array_to_string(ours, ', '), name);
    RETURN NEXT name;
  END LOOP;
END $$;
