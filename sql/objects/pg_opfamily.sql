-- Operator families.
SELECT o.id, 'OPERATOR FAMILY', f.opfowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'create', 'CREATE OPERATOR FAMILY ' || o.identity)
FROM wanted o JOIN pg_opfamily f ON f.oid = o.id JOIN pg_namespace n ON n.oid = f.opfnamespace
