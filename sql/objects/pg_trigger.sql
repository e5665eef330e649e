-- Triggers. A partition's copy of its parent's trigger has only a state.
SELECT o.id, 'TRIGGER', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object(
    'parent', 'pg_class'::regclass::oid::bigint << 32 | t.tgrelid::bigint,
    'create', CASE WHEN t.tgparentid = 0 THEN pg_get_triggerdef(o.id) END,
    'firing', CASE WHEN c.relkind <> 'v' THEN jsonb_build_object(
      'state', t.tgenabled, 'table', t.tgrelid::regclass::text, 'object', format('TRIGGER %I', t.tgname)) END)
FROM wanted o JOIN pg_trigger t ON t.oid = o.id JOIN pg_class c ON c.oid = t.tgrelid
