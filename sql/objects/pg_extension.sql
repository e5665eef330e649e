-- Extensions.
SELECT o.id, 'EXTENSION', NULL::oid, NULL::aclitem[],
  jsonb_build_array(
    jsonb_build_array('version', format('ALTER EXTENSION %s UPDATE TO %L', o.identity, e.extversion)),
    jsonb_build_array('schema', format('ALTER EXTENSION %s SET SCHEMA %s', o.identity, e.extnamespace::regnamespace))),
  jsonb_build_object('create', format('CREATE EXTENSION %s SCHEMA %s VERSION %L', o.identity, e.extnamespace::regnamespace, e.extversion))
FROM wanted o JOIN pg_extension e ON e.oid = o.id
