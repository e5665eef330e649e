-- A table's constraints. One that comes from a parent has no statement of its own.
SELECT o.id, 'CONSTRAINT', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'parent', 'pg_class'::regclass::oid::bigint << 32 | k.conrelid::bigint,
    'create', CASE WHEN k.conislocal AND k.conparentid = 0
      THEN format('ALTER TABLE %s ADD CONSTRAINT %I %s', k.conrelid::regclass, k.conname, pg_get_constraintdef(o.id)) END)
FROM wanted o JOIN pg_constraint k ON k.oid = o.id
