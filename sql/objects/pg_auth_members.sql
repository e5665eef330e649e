-- Memberships. "roles" has the role and then its member. From PostgreSQL 16 on, several grants can
-- make up one membership, and each has options.
SELECT o.id, NULL::text, NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('kind', 'membership',
    'identity', format('of %s in %s', m.member::regrole, m.roleid::regrole),
    'roles', ARRAY[pg_get_userbyid(m.roleid), r.rolname],
    'create', format('GRANT %s TO %s', m.roleid::regrole, m.member::regrole) || coalesce(' WITH ' || nullif(concat_ws(', ',
      CASE WHEN bool_or(m.admin_option) THEN 'ADMIN OPTION' END,
      'INHERIT ' || nullif(bool_or((j -> 'inherit_option')::boolean), r.rolinherit),
      'SET ' || nullif(bool_or((j -> 'set_option')::boolean), true)), ''), ''),
    'drop', format('REVOKE %s FROM %s', m.roleid::regrole, m.member::regrole))
FROM wanted o JOIN pg_auth_members m ON hashtext(m.roleid || '/' || m.member)::oid = o.id JOIN pg_roles r ON r.oid = m.member, to_jsonb(m) j
GROUP BY o.id, m.roleid, m.member, r.rolname, r.rolinherit
