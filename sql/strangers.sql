-- The roles that control the schema pgwarren and lack the rights of the role whose part "{{part}}" is, or
-- would be. Such a role can replace that part's functions, or put look-alikes beside them, and so gains
-- those rights. "refused" is false for the owner of another part: parts that share the schema trust
-- each other. Each row has the problem and its fix.
SELECT refused, problem, fix
FROM (
    SELECT coalesce(min(c.relowner) FILTER (WHERE c.relname = '{{part}}_version'), quote_ident(current_user)::regrole::oid),
      array_agg(c.relowner)
    FROM pg_catalog.pg_class c
    WHERE c.relnamespace = to_regnamespace('pgwarren') AND c.relname ~ '^(capture|replica|relay)_version$'
  ) parts (ours, owners)
  JOIN pg_catalog.pg_roles us ON us.oid = ours,
  pg_catalog.pg_namespace n,
  LATERAL (
    SELECT n.nspowner, 'owns the schema pgwarren', format('ALTER SCHEMA pgwarren OWNER TO %I;', us.rolname)
    UNION ALL
    SELECT 0, 'may create objects in the schema pgwarren', 'REVOKE CREATE ON SCHEMA pgwarren FROM PUBLIC;'
    WHERE has_schema_privilege('public', n.oid, 'CREATE')
    UNION ALL
    SELECT maker, 'owns objects in the schema pgwarren', NULL
    FROM (
      SELECT proowner FROM pg_catalog.pg_proc WHERE pronamespace = n.oid
      UNION SELECT typowner FROM pg_catalog.pg_type WHERE typnamespace = n.oid
      UNION SELECT oprowner FROM pg_catalog.pg_operator WHERE oprnamespace = n.oid) made (maker)
    WHERE maker <> n.nspowner) control (role, how, fix)
  LEFT JOIN pg_catalog.pg_roles them ON them.oid = role,
  LATERAL (SELECT (role = ANY (owners)) IS NOT TRUE,
    format('%s %s, and so could run code as role %I', coalesce('role ' || quote_ident(them.rolname), 'every role'), how, us.rolname)
  ) verdict (refused, problem)
WHERE n.nspname = 'pgwarren' AND (role = 0 OR NOT pg_has_role(role, ours, 'MEMBER')
  -- Before version 16, such a role can join any but a superuser.
  AND NOT (them.rolcreaterole AND NOT us.rolsuper AND current_setting('server_version_num')::int < 160000))
ORDER BY refused DESC, problem
