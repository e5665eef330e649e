-- Schemas.
SELECT o.id, 'SCHEMA', n.nspowner, coalesce(n.nspacl, acldefault('n', n.nspowner)), NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'create', 'CREATE SCHEMA ' || o.identity)
FROM wanted o JOIN pg_namespace n ON n.oid = o.id
