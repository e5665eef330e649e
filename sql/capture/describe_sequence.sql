-- describe_sequence(id) -> a sequence's definition as JSON. "text" is how defaults spell its name.
CREATE OR REPLACE FUNCTION pgwarren.describe_sequence(id oid) RETURNS json LANGUAGE sql STABLE AS $$
  SELECT json_build_object(
    'kind', 'sequence',
    'id', c.oid::bigint,
    'name', json_build_object('schema', n.nspname, 'name', c.relname),
    'text', c.oid::regclass::text,
    'type', format_type(s.seqtypid, NULL),
    'options', format('INCREMENT %s MINVALUE %s MAXVALUE %s START %s CACHE %s %s', s.seqincrement, s.seqmin,
      s.seqmax, s.seqstart, s.seqcache, CASE WHEN s.seqcycle THEN 'CYCLE' ELSE 'NO CYCLE' END),
    'owner', (
      SELECT json_build_object('table', refobjid::bigint, 'column', refobjsubid, 'identity', deptype = 'i')
      FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype IN ('a', 'i')))
  FROM pg_sequence s JOIN pg_class c ON c.oid = s.seqrelid JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE s.seqrelid = id
$$;
