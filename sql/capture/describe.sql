-- describe(key) -> the definition of the object with this key as JSON, or null if it is gone.
-- The pg_get_*def functions ignore snapshots, so compare object_marks before and after.
CREATE OR REPLACE FUNCTION pgwarren.describe(key text) RETURNS json LANGUAGE plpgsql STABLE
SET search_path = pg_catalog SET quote_all_identifiers = off SET lock_timeout = '200ms'
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  id oid := split_part(key, ':', 2);
BEGIN
  CASE split_part(key, ':', 1)
  WHEN 'table' THEN
    RETURN pgwarren.describe_table(id);
  WHEN 'type' THEN
    RETURN pgwarren.describe_type(id);
  WHEN 'sequence' THEN
    RETURN pgwarren.describe_sequence(id);
  WHEN 'function' THEN
    RETURN (
      SELECT json_build_object('kind', 'function', 'id', p.oid::bigint,
        'name', json_build_object('schema', n.nspname, 'name', p.proname),
        'arguments', oidvectortypes(p.proargtypes),
        'statement', pg_get_functiondef(p.oid),
        'needs', pgwarren.needs_of('pg_proc', p.oid))
      FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace WHERE p.oid = id);
  WHEN 'extension' THEN
    RETURN (
      SELECT json_build_object('kind', 'extension', 'id', e.oid::bigint,
        'name', json_build_object('schema', n.nspname, 'name', e.extname))
      FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace WHERE e.oid = id);
  WHEN 'collation' THEN
    -- The column that holds the locale differs between versions.
    RETURN (
      SELECT json_build_object('kind', 'collation', 'id', c.oid::bigint,
        'name', json_build_object('schema', n.nspname, 'name', c.collname),
        'options', format('provider = %s, deterministic = %s, locale = %L',
          CASE c.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
          c.collisdeterministic::text, coalesce(j ->> 'colllocale', j ->> 'colliculocale', j ->> 'collcollate')))
      FROM pg_collation c JOIN pg_namespace n ON n.oid = c.collnamespace, to_jsonb(c) j WHERE c.oid = id);
  END CASE;
END $$;
