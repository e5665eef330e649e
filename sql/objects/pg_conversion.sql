-- Conversions between encodings.
SELECT o.id, 'CONVERSION', c.conowner, NULL::aclitem[], NULL::jsonb,
  jsonb_build_object('schema', n.nspname, 'name', c.conname,
    'create', format('CREATE %sCONVERSION %s FOR %L TO %L FROM %s', CASE WHEN c.condefault THEN 'DEFAULT ' END, o.identity,
      pg_encoding_to_char(c.conforencoding), pg_encoding_to_char(c.contoencoding), c.conproc))
FROM wanted o JOIN pg_conversion c ON c.oid = o.id JOIN pg_namespace n ON n.oid = c.connamespace
