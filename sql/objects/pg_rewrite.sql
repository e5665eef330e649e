-- Rules, other than the one that makes a view.
SELECT o.id, 'RULE', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'parent', 'pg_class'::regclass::oid::bigint << 32 | r.ev_class::bigint,
    'create', rtrim(pg_get_ruledef(o.id), ';'),
    'firing', CASE WHEN c.relkind <> 'v' THEN jsonb_build_object(
      'state', r.ev_enabled, 'table', r.ev_class::regclass::text, 'object', format('RULE %I', r.rulename)) END)
FROM wanted o JOIN pg_rewrite r ON r.oid = o.id JOIN pg_class c ON c.oid = r.ev_class
