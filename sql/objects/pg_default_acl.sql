-- Default privileges. Those for all schemas replace the built-in ones, and the others add to them.
SELECT o.id, NULL::text, NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'kind', 'default privileges',
    'roles', array_append(g.names, pg_get_userbyid(d.defaclrole)),
    'create', concat_ws(E';\n', b.revokes, g.grants),
    'drop', concat_ws(E';\n', g.revokes, b.grants))
FROM wanted o JOIN pg_default_acl d ON d.oid = o.id,
  concat('ALTER DEFAULT PRIVILEGES FOR ROLE ', d.defaclrole::regrole, ' IN SCHEMA ' || nullif(d.defaclnamespace, 0)::regnamespace) prefix,
  jsonb_extract_path_text('{"r": "TABLES", "S": "SEQUENCES", "f": "FUNCTIONS", "T": "TYPES", "n": "SCHEMAS", "L": "LARGE OBJECTS"}', d.defaclobjtype::text) things,
  acldefault(CASE d.defaclobjtype WHEN 'S' THEN 's' ELSE d.defaclobjtype END::"char", d.defaclrole) built_in,
  LATERAL (
    SELECT array_agg(name ORDER BY name) FILTER (WHERE name IS NOT NULL),
      string_agg(format('%s GRANT %s ON %s TO %s%s', prefix, privileges, things, role, CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END),
        E';\n' ORDER BY name, is_grantable),
      string_agg(format('%s REVOKE ALL ON %s FROM %s', prefix, things, role), E';\n' ORDER BY name)
    FROM (
      SELECT pg_get_userbyid(nullif(grantee, 0)), coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'), is_grantable,
        CASE WHEN count(*) = (SELECT count(DISTINCT privilege_type) FROM aclexplode(built_in)) THEN 'ALL'
          ELSE string_agg(privilege_type, ', ' ORDER BY privilege_type) END
      FROM aclexplode(nullif(d.defaclacl, '{}')) GROUP BY grantee, is_grantable) a (name, role, is_grantable, privileges)) g (names, grants, revokes),
  LATERAL (
    SELECT string_agg(format('%s GRANT ALL ON %s TO %s', prefix, things, role), E';\n' ORDER BY role COLLATE "C"),
      string_agg(format('%s REVOKE ALL ON %s FROM %s', prefix, things, role), E';\n' ORDER BY role COLLATE "C")
    FROM (SELECT DISTINCT coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC') FROM aclexplode(built_in) WHERE d.defaclnamespace = 0) a (role)) b (grants, revokes)
