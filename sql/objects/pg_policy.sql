-- Row-level security policies.
SELECT o.id, 'POLICY', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'parent', 'pg_class'::regclass::oid::bigint << 32 | p.polrelid::bigint,
    'restrictive', NOT p.polpermissive,
    'roles', r.names,
    'create', concat_ws(' ', 'CREATE POLICY', o.identity, CASE WHEN NOT p.polpermissive THEN 'AS RESTRICTIVE' END,
      'FOR ' || ('{"r": "SELECT", "a": "INSERT", "w": "UPDATE", "d": "DELETE"}'::jsonb ->> p.polcmd::text),
      'TO ' || r.list,
      'USING (' || pg_get_expr(p.polqual, p.polrelid) || ')',
      'WITH CHECK (' || pg_get_expr(p.polwithcheck, p.polrelid) || ')'))
FROM wanted o JOIN pg_policy p ON p.oid = o.id,
  LATERAL (
    SELECT array_agg(rolname ORDER BY rolname), string_agg(quote_ident(rolname), ', ' ORDER BY rolname)
    FROM pg_roles WHERE oid = ANY (p.polroles)) r (names, list)
