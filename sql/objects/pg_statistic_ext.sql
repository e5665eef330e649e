-- Statistics objects.
SELECT o.id, 'STATISTICS', s.stxowner, NULL::aclitem[],
  jsonb_build_array(jsonb_build_array('target', 'ALTER STATISTICS ' || o.identity || ' SET STATISTICS ' || nullif(s.stxstattarget, -1),
    'ALTER STATISTICS ' || o.identity || ' SET STATISTICS -1')),
  jsonb_build_object('schema', n.nspname, 'name', s.stxname,
    'parent', 'pg_class'::regclass::oid::bigint << 32 | s.stxrelid::bigint,
    'create', pg_get_statisticsobjdef(o.id))
FROM wanted o JOIN pg_statistic_ext s ON s.oid = o.id JOIN pg_namespace n ON n.oid = s.stxnamespace
