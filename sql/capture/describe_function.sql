-- describe_function(id) -> a function's definition as JSON. "body" is set if the function depends on
-- the search path, or reads a table and could be inlined; "calls" gives the schema of each function
-- that it names without one. The types that the body names may come after the function.
CREATE OR REPLACE FUNCTION pgwarren.describe_function(id oid) RETURNS json LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    WITH named AS (SELECT *, pgwarren.object_key(catalog, object) AS key FROM pgwarren.names_in_body(id)),
    used AS (
      SELECT key, key LIKE 'search:%' AS new FROM unnest(pgwarren.needs_of('pg_proc', id)) key
      UNION SELECT key, key ~ '^(type|search):' FROM named WHERE key !~ '^table:')
    SELECT json_build_object('kind', 'function', 'id', p.oid::bigint,
      'name', json_build_object('schema', n.nspname, 'name', p.proname),
      'arguments', oidvectortypes(p.proargtypes),
      'statement', pg_get_functiondef(p.oid),
      'needs', ARRAY(SELECT key FROM used WHERE NOT new ORDER BY 1),
      'uses', ARRAY(SELECT key FROM used WHERE new ORDER BY 1),
      'body', (
        SELECT json_build_object(
          'searchPath', ARRAY(SELECT schema FROM named WHERE bare IS NOT false GROUP BY 1 ORDER BY min(place), 1),
          'calls', (
            SELECT coalesce(json_object_agg(name, schema), '{}') FROM (
              SELECT DISTINCT ON (name) name, schema FROM named
              WHERE bare AND NOT builtin AND catalog = 'pg_proc'::regclass ORDER BY name, place, schema) calls))
        FROM named
        HAVING bool_or(bare) OR p.proconfig IS NULL AND l.lanname = 'sql' AND bool_or(catalog = 'pg_class'::regclass)))
    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang
    WHERE p.oid = id AND p.prokind = 'f');
END $$;
