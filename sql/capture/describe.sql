-- describe(key) -> the definition of the object with this key as JSON, or null if it is gone.
-- The pg_get_*def functions ignore snapshots, so compare object_marks before and after.
-- Text search objects are listed under "uses", not "needs": release 0.1.0 cannot create them.
CREATE OR REPLACE FUNCTION pgwarren.describe(key text) RETURNS json LANGUAGE plpgsql STABLE
SET search_path = pg_catalog SET quote_all_identifiers = off SET lock_timeout = '200ms'
-- One object is a few index lookups. Left to itself, the planner reads all of pg_depend for each.
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_hashjoin = off
SET enable_mergejoin = off SET jit = off AS $$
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
    RETURN pgwarren.describe_function(id);
  WHEN 'search' THEN
    RETURN pgwarren.describe_text_search(id);
  WHEN 'extension' THEN
    RETURN (
      SELECT json_build_object('kind', 'extension', 'id', e.oid::bigint,
        'name', json_build_object('schema', n.nspname, 'name', e.extname),
        'needs', pgwarren.needs_of('pg_extension', id))
      FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace WHERE e.oid = id);
  WHEN 'collation' THEN
    -- The column that holds the locale differs between versions.
    RETURN (
      SELECT json_build_object('kind', 'collation', 'id', c.oid::bigint,
        'name', json_build_object('schema', n.nspname, 'name', c.collname),
        'options', format('provider = %s, deterministic = %s, %s',
          CASE c.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
          c.collisdeterministic::text,
          CASE WHEN c.collprovider = 'c' AND c.collcollate <> c.collctype
            THEN format('lc_collate = %L, lc_ctype = %L', c.collcollate, c.collctype)
            ELSE format('locale = %L', coalesce(j ->> 'colllocale', j ->> 'colliculocale', j ->> 'collcollate')) END),
        'rules', j ->> 'collicurules')
      FROM pg_collation c JOIN pg_namespace n ON n.oid = c.collnamespace, to_jsonb(c) j WHERE c.oid = id);
  END CASE;
END $$;
