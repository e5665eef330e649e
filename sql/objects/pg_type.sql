-- Enum, domain, composite, range and base types.
SELECT o.id, 'TYPE', t.typowner, coalesce(t.typacl, acldefault('T', t.typowner)),
  (SELECT coalesce(jsonb_agg(jsonb_build_array(format('unvalidated check %I', conname),
     format('ALTER DOMAIN %s ADD CONSTRAINT %I %s', o.identity, conname, pg_get_constraintdef(oid)),
     format('ALTER DOMAIN %s DROP CONSTRAINT %I', o.identity, conname))), '[]')
   FROM pg_constraint WHERE contypid = o.id AND NOT convalidated) ||
  (SELECT coalesce(jsonb_agg(jsonb_build_array('comment of ' || part, comment || quote_literal(description), comment || 'NULL')), '[]')
   FROM (
     SELECT format('attribute %I', attname), format('COMMENT ON COLUMN %s.%I IS ', o.identity, attname), col_description(attrelid, attnum)
     FROM pg_attribute WHERE attrelid = t.typrelid AND NOT attisdropped
     UNION ALL
     SELECT format('constraint %I', conname), format('COMMENT ON CONSTRAINT %I ON DOMAIN %s IS ', conname, o.identity), obj_description(oid, 'pg_constraint')
     FROM pg_constraint WHERE contypid = o.id) c (part, comment, description)),
  jsonb_build_object('schema', n.nspname, 'name', t.typname,
    -- It and its functions need each other.
    'drop', CASE WHEN t.typtype = 'b' OR r.rngcanonical::oid <> 0 THEN format('DROP TYPE %s CASCADE', o.identity) END,
    'create', CASE t.typtype
      WHEN 'e' THEN format('CREATE TYPE %s AS ENUM (%s)', o.identity,
        (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = o.id))
      WHEN 'c' THEN format('CREATE TYPE %s AS (%s)', o.identity, (
        SELECT string_agg(concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
          'COLLATE ' || nullif(attcollation, (SELECT typcollation FROM pg_type WHERE oid = atttypid))::regcollation), ', ' ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = t.typrelid AND NOT attisdropped))
      WHEN 'd' THEN concat_ws(' ', 'CREATE DOMAIN', o.identity, 'AS', format_type(t.typbasetype, t.typtypmod),
        'COLLATE ' || nullif(t.typcollation, (SELECT typcollation FROM pg_type WHERE oid = t.typbasetype))::regcollation,
        'DEFAULT ' || pg_get_expr(t.typdefaultbin, 0), CASE WHEN t.typnotnull THEN 'NOT NULL' END) || coalesce((
          SELECT string_agg(format(E';\nALTER DOMAIN %s ADD CONSTRAINT %I %s', o.identity, conname, pg_get_constraintdef(oid)), '' ORDER BY conname)
          FROM pg_constraint WHERE contypid = o.id AND contype = 'c' AND convalidated), '')
      WHEN 'r' THEN format('CREATE TYPE %s AS RANGE (%s)', o.identity, concat_ws(', ',
        'subtype = ' || format_type(r.rngsubtype, NULL),
        'collation = ' || nullif(r.rngcollation, 0)::regcollation,
        (SELECT format('subtype_opclass = %s.%I', opcnamespace::regnamespace, opcname) FROM pg_opclass WHERE oid = r.rngsubopc AND NOT opcdefault),
        'canonical = ' || nullif(r.rngcanonical::oid, 0)::regproc,
        'subtype_diff = ' || nullif(r.rngsubdiff::oid, 0)::regproc,
        (SELECT format('multirange_type_name = %s', oid::regtype) FROM pg_type
         WHERE oid = (to_jsonb(r) ->> 'rngmultitypid')::oid AND (typnamespace, typname) <> (t.typnamespace,
           CASE WHEN t.typname LIKE '%range%' THEN regexp_replace(t.typname, 'range', 'multirange') ELSE t.typname || '_multirange' END))))
      ELSE format('CREATE TYPE %s (%s)', o.identity, concat_ws(', ',
        'input = ' || t.typinput, 'output = ' || t.typoutput,
        'receive = ' || nullif(t.typreceive::oid, 0)::regproc, 'send = ' || nullif(t.typsend::oid, 0)::regproc,
        'typmod_in = ' || nullif(t.typmodin::oid, 0)::regproc, 'typmod_out = ' || nullif(t.typmodout::oid, 0)::regproc,
        'analyze = ' || nullif(t.typanalyze::oid, 0)::regproc, 'subscript = ' || nullif(to_jsonb(t) ->> 'typsubscript', '-'),
        'internallength = ' || coalesce(nullif(t.typlen, -1)::text, 'variable'), CASE WHEN t.typbyval THEN 'passedbyvalue' END,
        'alignment = ' || ('{"c": "char", "s": "int2", "i": "int4", "d": "double"}'::jsonb ->> t.typalign::text),
        'storage = ' || ('{"p": "plain", "e": "external", "m": "main", "x": "extended"}'::jsonb ->> t.typstorage::text),
        'category = ' || quote_literal(t.typcategory::text), 'preferred = ' || t.typispreferred, 'default = ' || quote_literal(t.typdefault),
        'element = ' || nullif(t.typelem, 0)::regtype, 'delimiter = ' || quote_literal(t.typdelim::text), 'collatable = ' || (t.typcollation <> 0))) END)
FROM wanted o JOIN pg_type t ON t.oid = o.id JOIN pg_namespace n ON n.oid = t.typnamespace LEFT JOIN pg_range r ON r.rngtypid = o.id
