-- Text search parsers.
SELECT o.id, 'TEXT SEARCH PARSER', NULL::oid, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', p.prsname,
    'create', format('CREATE TEXT SEARCH PARSER %s (%s)', o.identity, concat_ws(', ',
      'start = ' || p.prsstart, 'gettoken = ' || p.prstoken, 'end = ' || p.prsend, 'lextypes = ' || p.prslextype,
      'headline = ' || nullif(p.prsheadline::oid, 0)::regproc)))
FROM wanted o JOIN pg_ts_parser p ON p.oid = o.id JOIN pg_namespace n ON n.oid = p.prsnamespace
