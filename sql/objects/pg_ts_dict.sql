-- Text search dictionaries.
SELECT o.id, 'TEXT SEARCH DICTIONARY', d.dictowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', d.dictname,
    'create', format('CREATE TEXT SEARCH DICTIONARY %s (%s)', o.identity, concat_ws(', ', 'template = ' || t.identity, d.dictinitoption)))
FROM wanted o JOIN pg_ts_dict d ON d.oid = o.id JOIN pg_namespace n ON n.oid = d.dictnamespace,
  pg_identify_object('pg_ts_template'::regclass, d.dicttemplate, 0) t
