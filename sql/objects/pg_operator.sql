-- Operators.
SELECT o.id, 'OPERATOR', p.oprowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname,
    'create', format('CREATE OPERATOR %I.%s (%s)', n.nspname, p.oprname, concat_ws(', ',
      (SELECT format('function = %s.%I', pronamespace::regnamespace, proname) FROM pg_proc WHERE oid = p.oprcode),
      'leftarg = ' || format_type(nullif(p.oprleft, 0), NULL), 'rightarg = ' || format_type(nullif(p.oprright, 0), NULL),
      (SELECT format('commutator = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = p.oprcom),
      (SELECT format('negator = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = p.oprnegate),
      'restrict = ' || nullif(p.oprrest::oid, 0)::regproc, 'join = ' || nullif(p.oprjoin::oid, 0)::regproc,
      CASE WHEN p.oprcanhash THEN 'hashes' END, CASE WHEN p.oprcanmerge THEN 'merges' END)))
FROM wanted o JOIN pg_operator p ON p.oid = o.id JOIN pg_namespace n ON n.oid = p.oprnamespace
