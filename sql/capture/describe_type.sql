-- describe_type(id) -> an enum, domain, composite or range type's definition as JSON. "body" follows
-- AS in the statement that creates a domain or a range.
CREATE OR REPLACE FUNCTION pgwarren.describe_type(id oid) RETURNS json LANGUAGE sql STABLE AS $$
  SELECT json_build_object(
    'kind', 'type',
    'id', t.oid::bigint,
    'name', json_build_object('schema', n.nspname, 'name', t.typname),
    'form', CASE t.typtype WHEN 'e' THEN 'enum' WHEN 'd' THEN 'domain' WHEN 'c' THEN 'composite' ELSE 'range' END,
    'body', CASE t.typtype
      WHEN 'd' THEN format_type(t.typbasetype, t.typtypmod) || coalesce(
        (SELECT ' COLLATE ' || t.typcollation::regcollation FROM pg_type b
         WHERE b.oid = t.typbasetype AND b.typcollation <> t.typcollation), '')
      WHEN 'r' THEN (
        SELECT 'RANGE (' || concat_ws(', ',
          'subtype = ' || format_type(r.rngsubtype, -1),
          'collation = ' || nullif(r.rngcollation, 0)::regcollation,
          'subtype_diff = ' || nullif(r.rngsubdiff::oid, 0)::regproc,
          (SELECT format('subtype_opclass = %s.%I', opcnamespace::regnamespace, opcname)
           FROM pg_opclass WHERE oid = r.rngsubopc AND NOT opcdefault)) || ')'
        FROM pg_range r WHERE r.rngtypid = t.oid) END,
    'notNull', t.typnotnull,
    'expression', pg_get_expr(t.typdefaultbin, 0),
    'checks', (
      SELECT coalesce(json_object_agg(conname, pg_get_constraintdef(oid) ORDER BY conname), '{}')
      FROM pg_constraint WHERE contypid = t.oid AND contype = 'c'),
    'labels', (
      SELECT coalesce(json_agg(json_build_object('id', oid::bigint, 'text', enumlabel) ORDER BY enumsortorder), '[]')
      FROM pg_enum WHERE enumtypid = t.oid),
    'attributes', pgwarren.describe_columns(t.typrelid),
    'multirange', (
      SELECT json_build_object('schema', mn.nspname, 'name', m.typname)
      FROM pg_range r JOIN pg_type m ON m.oid = (to_jsonb(r) ->> 'rngmultitypid')::oid
        JOIN pg_namespace mn ON mn.oid = m.typnamespace
      WHERE r.rngtypid = t.oid),
    'needs', ARRAY(SELECT k FROM unnest(keys) k WHERE k NOT LIKE 'search:%'),
    'uses', ARRAY(SELECT k FROM unnest(keys) k WHERE k LIKE 'search:%'))
  FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace, pgwarren.needs_of('pg_type', id) keys
  WHERE t.oid = id
$$;
