-- The operators that belong to a family, and to none of its classes.
SELECT o.id, NULL::text, NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'create', format('ALTER OPERATOR FAMILY %s ADD OPERATOR %s %s', f.identity, a.amopstrategy, a.amopopr::regoperator) || coalesce((
      SELECT format(' FOR ORDER BY %s.%I', opfnamespace::regnamespace, opfname) FROM pg_opfamily WHERE oid = a.amopsortfamily), ''),
    'drop', format('ALTER OPERATOR FAMILY %s DROP OPERATOR %s (%s, %s)', f.identity, a.amopstrategy, a.amoplefttype::regtype, a.amoprighttype::regtype))
FROM wanted o JOIN pg_amop a ON a.oid = o.id, pg_identify_object('pg_opfamily'::regclass, a.amopfamily, 0) f
