-- Takes back what PUBLIC and ALTER DEFAULT PRIVILEGES were given. Tables are stripped only at the
-- first install, so that an upgrade keeps what a DBA has granted on them.
DO $$
DECLARE
  statement text;
BEGIN
  FOR statement IN
    SELECT format('REVOKE ALL ON %s FROM %s', object,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM (
      SELECT 'TABLE ' || c.oid::regclass, a.grantee FROM pg_class c, aclexplode(c.relacl) a
      WHERE c.relnamespace = 'pgwarren'::regnamespace AND a.grantee <> c.relowner
        AND c.relname ~ '^(route(_id_seq|_status)?|event|unrouted_event|dead_letter)$'
        AND to_regclass('pgwarren.relay_version') IS NULL
      UNION
      SELECT 'FUNCTION ' || p.oid::regprocedure, a.grantee
      FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a
      WHERE p.pronamespace = 'pgwarren'::regnamespace AND a.grantee <> p.proowner
        AND p.proname IN ('row_json', 'store_row', 'watch_table', 'register_route', 'adopt_events',
          'drop_route', 'next_events', 'remove_events', 'claim_job', 'fail_event',
          'retry_dead_letters')
    ) granted (object, grantee)
  LOOP
    EXECUTE statement;
  END LOOP;
END $$;
