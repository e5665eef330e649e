-- Upgrades the part "{{part}}" from any earlier release. It is one statement, so it changes all or nothing.
DO $upgrade$
DECLARE
  installed int;
  installed_checksum bigint;
  owner oid := (SELECT relowner FROM pg_class WHERE oid = to_regclass('pgwarren.{{part}}_version'));
  existing oid[];
  statement text;
  stranger record;
BEGIN
  IF owner IS NULL THEN
    RAISE 'database % has no pgwarren {{part}} to upgrade', current_database()
      USING HINT = 'check the database, or install with: pgwarren sql --for {{part}}';
  END IF;
  FOR stranger IN
{{strangers}}
  LOOP
    RAISE WARNING '%', stranger.problem USING HINT = '{{stranger_hint}}';
  END LOOP;
  PERFORM pg_advisory_xact_lock(hashtext('pgwarren.install'));
  -- A schema-only dump has no row, but keeps the column's default.
  SELECT coalesce(v.version, pg_get_expr(d.adbin, d.adrelid)::int, 1), v.checksum INTO installed, installed_checksum
  FROM (SELECT) one LEFT JOIN pgwarren.{{part}}_version v ON true
    LEFT JOIN pg_attrdef d ON d.adrelid = 'pgwarren.{{part}}_version'::regclass;
  IF installed > {{version}} THEN
    RAISE 'a newer pgwarren installed this database''s {{part}}' USING HINT = 'use that release';
  ELSIF installed = {{version}} AND installed_checksum = {{checksum}} THEN
    RAISE NOTICE 'pgwarren''s {{part}} is up to date';
    RETURN;
  ELSIF '{{part}}' = 'capture' AND NOT pg_try_advisory_xact_lock(1885828978, 1) THEN
    RAISE object_in_use USING MESSAGE = 'a publisher of another release is running, so nothing was changed',
      HINT = 'stop it and any standby, upgrade, then start the new release; changes wait in the log';
  END IF;
  -- New objects must have the owner of the old ones, whose functions use them in the application's writes.
  PERFORM set_config('role', pg_get_userbyid(owner), true) WHERE pg_get_userbyid(owner) <> current_user;
  existing := ARRAY(
    SELECT oid FROM pg_class WHERE relnamespace = 'pgwarren'::regnamespace
    UNION ALL SELECT oid FROM pg_proc WHERE pronamespace = 'pgwarren'::regnamespace);
  PERFORM set_config('pgwarren.existing', existing::text, true);

  -- Writers queue behind a statement that waits for a lock, so it gives way and starts again.
  SET LOCAL lock_timeout = '100ms';
  FOR attempt IN 1..{{attempts}} LOOP
    BEGIN
{{files}}
      EXIT;
    EXCEPTION WHEN lock_not_available THEN
      IF attempt = {{attempts}} THEN
        RAISE lock_not_available USING
          MESSAGE = 'an open transaction holds a lock that the upgrade needs, so nothing was changed',
          HINT = 'pg_stat_activity shows long transactions';
      END IF;
      RAISE NOTICE 'waiting for an open transaction to end';
      PERFORM pg_sleep(1);
    END;
  END LOOP;

  -- What a role may do with every earlier table, it may do with the new ones. One that may update
  -- them runs the process, and calls its functions too.
  FOR statement IN
    WITH ours AS (
      SELECT * FROM pg_class WHERE relnamespace = 'pgwarren'::regnamespace AND relname = ANY ({{names}})),
    earlier AS (SELECT * FROM ours WHERE relkind = 'r' AND oid = ANY (existing)),
    held AS (
      SELECT a.grantee::regrole, a.privilege_type FROM earlier, aclexplode(relacl) a
      WHERE a.grantee NOT IN (0, owner)
      GROUP BY 1, 2 HAVING count(DISTINCT oid) = (SELECT count(*) FROM earlier))
    SELECT format('GRANT %s ON %s TO %s', privilege_type, oid::regclass, grantee) FROM held, ours
    WHERE oid <> ALL (existing) AND (relkind <> 'S' OR privilege_type IN ('SELECT', 'UPDATE'))
    UNION ALL
    SELECT format('GRANT EXECUTE ON ROUTINE %s TO %s', oid::regprocedure, grantee) FROM held, pg_proc
    WHERE privilege_type = 'UPDATE' AND pronamespace = 'pgwarren'::regnamespace AND proname = ANY ({{names}})
      AND prorettype <> 'trigger'::regtype
  LOOP
    EXECUTE statement;
  END LOOP;
  DELETE FROM pgwarren.{{part}}_version;
  INSERT INTO pgwarren.{{part}}_version VALUES ({{version}}, {{checksum}});
END $upgrade$;
