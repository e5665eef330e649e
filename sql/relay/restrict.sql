-- Takes back what PUBLIC and ALTER DEFAULT PRIVILEGES were given. Tables are stripped only when they
-- are new, so that an upgrade keeps what a DBA has granted on them.
DO $$
DECLARE
  names CONSTANT name[] := {{names}};
  -- In two pieces, or it would count as one of the names.
  existing CONSTANT oid[] := coalesce(nullif(current_setting('pgwarren' || '.existing', true), ''), '{}');
  statement text;
BEGIN
  FOR statement IN
    SELECT format('REVOKE ALL ON %s FROM %s', object,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM (
      SELECT 'TABLE ' || c.oid::regclass, a.grantee FROM pg_class c, aclexplode(c.relacl) a
      WHERE c.relnamespace = 'pgwarren'::regnamespace AND a.grantee <> c.relowner AND c.oid <> ALL (existing)
        AND regexp_replace(c.relname, '_id_seq$', '') = ANY (names) AND c.relname <> 'event_id_seq'
      UNION
      SELECT 'FUNCTION ' || p.oid::regprocedure, a.grantee
      FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a
      WHERE p.pronamespace = 'pgwarren'::regnamespace AND a.grantee <> p.proowner AND p.proname = ANY (names)
        AND p.proname NOT IN ('emit', 'next_id', 'lowest_next_id', 'route_served')
    ) granted (object, grantee)
  LOOP
    EXECUTE statement;
  END LOOP;
END $$;
