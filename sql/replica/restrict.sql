-- Takes back what default privileges gave other roles, who could otherwise move the position or
-- read skipped rows. Only at the first install, so that an upgrade keeps what a DBA has granted.
DO $$
DECLARE
  granted record;
BEGIN
  FOR granted IN
    SELECT DISTINCT c.oid::regclass AS object, a.grantee FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.relnamespace = 'pgwarren'::regnamespace AND a.grantee <> c.relowner
      AND c.relname ~ '^(position|skipped_row|replica_.*)$'
      AND to_regclass('pgwarren.replica_version') IS NULL
  LOOP
    EXECUTE format('REVOKE ALL ON %s FROM %s', granted.object,
      CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
  END LOOP;
  -- This one runs with its owner's rights, and is only for whoever may be an applier.
  FOR granted IN
    SELECT DISTINCT a.grantee FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a
    WHERE p.oid = 'pgwarren.replica_refuse_write'::regproc AND a.grantee <> p.proowner
  LOOP
    EXECUTE format('REVOKE ALL ON FUNCTION pgwarren.replica_refuse_write FROM %s',
      CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
  END LOOP;
  FOR granted IN
    SELECT DISTINCT a.grantee FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.oid = 'pgwarren.position'::regclass AND a.privilege_type = 'UPDATE' AND a.grantee <> 0
  LOOP
    EXECUTE format('GRANT EXECUTE ON FUNCTION pgwarren.replica_refuse_write TO %s', granted.grantee::regrole);
  END LOOP;
END $$;
