-- Roles, without their passwords and their powers.
SELECT o.id, NULL::text, NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('name', r.rolname, 'login', r.rolcanlogin,
    'create', CASE WHEN NOT starts_with(r.rolname, 'pg_')
      THEN format('CREATE ROLE %I NOLOGIN%s', r.rolname, CASE WHEN NOT r.rolinherit THEN ' NOINHERIT' END) END)
FROM wanted o JOIN pg_roles r ON r.oid = o.id
