-- The support functions that belong to a family, and to none of its classes.
SELECT o.id, NULL::text, NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'create', format('ALTER OPERATOR FAMILY %s ADD %s %s', f.identity, slot, a.amproc::regprocedure),
    'drop', format('ALTER OPERATOR FAMILY %s DROP %s', f.identity, slot))
FROM wanted o JOIN pg_amproc a ON a.oid = o.id, pg_identify_object('pg_opfamily'::regclass, a.amprocfamily, 0) f,
  format('FUNCTION %s (%s, %s)', a.amprocnum, a.amproclefttype::regtype, a.amprocrighttype::regtype) slot
