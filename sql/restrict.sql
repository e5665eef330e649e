-- Only the owner may use capture or the relay, but for the few names that are everyone's. Default privileges
-- could otherwise let another role read or forge records, or attach a trigger function to a table of its
-- own. An upgrade keeps what a DBA has granted on the objects that existed before it.
DO $$
DECLARE
  names constant name[] := ARRAY(
    SELECT unnest({{names}}) EXCEPT SELECT unnest('{emit, next_id, lowest_next_id, route_served}'::name[])
    EXCEPT SELECT unnest('{mask_hash, mask_email, mask_name, mask_digits, mask_month}'::name[]));
  existing constant oid[] := coalesce(nullif(current_setting('pgwarren.existing', true), ''), '{}');
  granted record;
BEGIN
  FOR granted IN
    SELECT 'ROUTINE ' || p.oid::regprocedure AS object, a.grantee
    FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a
    WHERE p.pronamespace = 'pgwarren'::regnamespace AND a.grantee <> p.proowner AND p.proname = ANY (names)
      AND (p.oid <> ALL (existing) OR a.grantee = 0)
    UNION
    SELECT 'TABLE ' || c.oid::regclass, a.grantee
    FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.relnamespace = 'pgwarren'::regnamespace AND a.grantee <> c.relowner AND c.oid <> ALL (existing)
      AND regexp_replace(c.relname, '_id_seq$', '') = ANY (names) AND c.relname <> 'event_id_seq'
  LOOP
    EXECUTE format('REVOKE ALL ON %s FROM %s', granted.object,
      CASE granted.grantee WHEN 0 THEN 'PUBLIC' ELSE granted.grantee::regrole::text END);
  END LOOP;
END $$;
