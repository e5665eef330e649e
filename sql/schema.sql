-- The schema that every component shares. Any role may look up names in it, so that applications
-- can call pgwarren.emit; each table and function grants its own rights.
DO $$
DECLARE
  grantee text;
  stranger record;
BEGIN
  FOR stranger IN
{{strangers}}
  LOOP
    IF stranger.refused THEN
      RAISE '%', stranger.problem USING HINT = '{{stranger_hint}}';
    END IF;
    RAISE WARNING '%', stranger.problem;
  END LOOP;
  IF to_regnamespace('pgwarren') IS NULL THEN
    CREATE SCHEMA pgwarren;
    -- Default privileges could let another role put look-alikes of our functions here.
    FOR grantee IN
      SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
      FROM pg_namespace n, aclexplode(n.nspacl) a WHERE n.nspname = 'pgwarren' AND a.grantee <> n.nspowner
    LOOP
      EXECUTE 'REVOKE ALL ON SCHEMA pgwarren FROM ' || grantee;
    END LOOP;
    GRANT USAGE ON SCHEMA pgwarren TO PUBLIC;
  END IF;
END $$;
