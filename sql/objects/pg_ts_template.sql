-- Text search templates.
SELECT o.id, 'TEXT SEARCH TEMPLATE', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', t.tmplname,
    'create', format('CREATE TEXT SEARCH TEMPLATE %s (%s)', o.identity, concat_ws(', ',
      'init = ' || nullif(t.tmplinit::oid, 0)::regproc, 'lexize = ' || t.tmpllexize)))
FROM wanted o JOIN pg_ts_template t ON t.oid = o.id JOIN pg_namespace n ON n.oid = t.tmplnamespace
