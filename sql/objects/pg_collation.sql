-- Collations. The column that holds the locale differs between versions.
SELECT o.id, 'COLLATION', c.collowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', c.collname,
    'create', format('CREATE COLLATION %s (%s)', o.identity, concat_ws(', ',
      'provider = ' || CASE c.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
      'deterministic = ' || c.collisdeterministic,
      CASE WHEN c.collprovider = 'c' AND c.collcollate <> c.collctype
        THEN format('lc_collate = %L, lc_ctype = %L', c.collcollate, c.collctype)
        ELSE format('locale = %L', coalesce(j ->> 'colllocale', j ->> 'colliculocale', j ->> 'collcollate')) END,
      'rules = ' || quote_literal(j ->> 'collicurules'))))
FROM wanted o JOIN pg_collation c ON c.oid = o.id JOIN pg_namespace n ON n.oid = c.collnamespace, to_jsonb(c) j
