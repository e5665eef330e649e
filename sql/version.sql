-- Records what is installed, and takes back what default privileges gave other roles on that record.
CREATE TABLE pgwarren.{{part}}_version (version int PRIMARY KEY DEFAULT {{version}}, checksum bigint NOT NULL);
INSERT INTO pgwarren.{{part}}_version VALUES ({{version}}, {{checksum}});
DO $$
DECLARE
  grantee text;
BEGIN
  FOR grantee IN
    SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
    FROM pg_class c, aclexplode(c.relacl) a
    WHERE c.oid = 'pgwarren.{{part}}_version'::regclass AND a.grantee <> c.relowner
  LOOP
    EXECUTE 'REVOKE ALL ON pgwarren.{{part}}_version FROM ' || grantee;
  END LOOP;
END $$;
