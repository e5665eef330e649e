-- Schemas. For one that goes with the database's owner, "roles" has that owner, unless it is a superuser.
SELECT o.id, 'SCHEMA', n.nspowner, coalesce(n.nspacl, acldefault('n', n.nspowner)), NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'create', 'CREATE SCHEMA ' || o.identity,
    'roles', ARRAY(
      SELECT rolname FROM pg_database JOIN pg_roles r ON r.oid = datdba
      WHERE datname = current_database() AND NOT rolsuper AND n.nspowner = to_regrole('pg_database_owner')))
FROM wanted o JOIN pg_namespace n ON n.oid = o.id
