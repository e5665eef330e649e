-- names_in_body(id) -> the objects that a function's body may mean. PostgreSQL records none of them,
-- so this goes by the words. "bare" is set where the body leaves the schema to the search path.
-- A row with no object stands for a schema on that path, as far as the catalog shows it: the
-- function's own setting, or else its schema and what the database, its roles and the server set.
CREATE OR REPLACE FUNCTION pgwarren.names_in_body(id oid)
RETURNS TABLE (catalog regclass, object oid, name name, schema name, place bigint, bare boolean, builtin boolean)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
  f pg_proc := (SELECT p FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
    WHERE p.oid = id AND l.lanname NOT IN ('c', 'internal'));
  own text := (SELECT substr(s, 13) FROM unnest(f.proconfig) s WHERE starts_with(s, 'search_path='));
  configured text := concat_ws(', ', (
    SELECT string_agg(substr(s, 13), ', ' ORDER BY setdatabase DESC, setrole) FROM pg_db_role_setting, unnest(setconfig) s
    WHERE starts_with(s, 'search_path=') AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
      AND (setrole = 0 OR setdatabase <> 0 OR setrole = f.proowner)),
    (SELECT reset_val FROM pg_settings s WHERE s.name = 'search_path'));
BEGIN
  RETURN QUERY
  WITH listed AS (
    SELECT n.oid, min(m.place) AS place
    FROM regexp_matches(coalesce(own, configured), '"((?:[^"]|"")+)"|([^,\s]+)', 'g') WITH ORDINALITY m (part, place)
      JOIN pg_namespace n ON n.nspname = replace(coalesce(replace(part[1], '""', '"'), lower(part[2])), '$user', pg_get_userbyid(f.proowner))
    GROUP BY n.oid),
  path AS (
    SELECT * FROM listed
    UNION ALL SELECT f.pronamespace, 0 WHERE own IS NULL AND f.pronamespace NOT IN (SELECT oid FROM listed)),
  word AS (
    SELECT DISTINCT m[1] AS qualifier, spelling::name AS name, m[4] IS NOT NULL AS called
    FROM regexp_matches(f.prosrc, '(?:(\w+)"?\s*\.\s*"?)?(?:(\w+)|([-+*/<>=~!@#%^&|`?]+))("?\s*\()?', 'g') m,
      unnest(ARRAY[m[2], lower(m[2]), m[3]]) spelling
    WHERE spelling IS NOT NULL),
  candidate AS (
    SELECT w.qualifier, w.name, o.*, path.place,
      bool_or(o.namespace = 'pg_catalog'::regnamespace) OVER (PARTITION BY w.qualifier, w.name, o.catalog) AS builtin,
      r.rolname = current_user OR pg_has_role(o.owner, f.proowner, 'MEMBER')
        OR o.owner = (SELECT datdba FROM pg_database WHERE datname = current_database()) AS trusted,
      EXISTS (SELECT FROM pg_depend d WHERE (d.classid, d.objid, d.deptype) = (o.catalog, o.oid, 'e')) AS member
    FROM word w CROSS JOIN LATERAL (
        SELECT 'pg_proc'::regclass, oid, pronamespace, proowner, true FROM pg_proc WHERE proname = w.name AND w.called
        UNION ALL SELECT 'pg_type', oid, typnamespace, typowner, true FROM pg_type t WHERE typname = w.name
          AND NOT EXISTS (SELECT FROM pg_class WHERE oid = t.typrelid AND relkind <> 'c')
        UNION ALL SELECT 'pg_class', oid, relnamespace, relowner, true FROM pg_class
          WHERE relname = w.name AND relkind IN ('r', 'p', 'v', 'm', 'f') AND f.prosrc ~* '\mfrom\M|%(row)?type'
        UNION ALL SELECT 'pg_operator', oid, oprnamespace, oprowner, oprleft = ANY (f.proargtypes) FROM pg_operator WHERE oprname = w.name
        UNION ALL SELECT 'pg_collation', oid, collnamespace, collowner, true FROM pg_collation WHERE collname = w.name
        UNION ALL SELECT 'pg_ts_config', oid, cfgnamespace, cfgowner, true FROM pg_ts_config WHERE cfgname = w.name
        UNION ALL SELECT 'pg_ts_dict', oid, dictnamespace, dictowner, true FROM pg_ts_dict WHERE dictname = w.name
      ) o (catalog, oid, namespace, owner, fits)
      JOIN pg_roles r ON r.oid = o.owner LEFT JOIN path ON path.oid = o.namespace),
  -- Another role's object counts only where the word can mean nothing else.
  ranked AS (
    SELECT c.*, n.nspname, CASE
      WHEN qualifier IS NOT NULL THEN CASE WHEN n.nspname IN (qualifier, lower(qualifier)) THEN 1 END
      WHEN builtin AND NOT (fits AND trusted) THEN NULL
      WHEN trusted AND c.place IS NOT NULL THEN 1
      WHEN trusted AND own IS NULL AND CASE WHEN member THEN NOT builtin ELSE c.catalog = 'pg_proc'::regclass END THEN 2
      WHEN c.place IS NOT NULL THEN 3 END AS tier
    FROM candidate c JOIN pg_namespace n ON n.oid = c.namespace
    WHERE c.oid >= 16384 AND (c.catalog, c.oid) <> ('pg_proc'::regclass, id) AND n.nspname <> 'pgwarren' AND NOT starts_with(n.nspname, 'pg_'))
  SELECT r.catalog, r.oid, r.name, r.nspname, r.place, r.qualifier IS NULL AND own IS NULL, r.builtin
  FROM (SELECT *, min(tier) OVER (PARTITION BY qualifier, name, catalog) AS best FROM ranked) r WHERE tier = best
  UNION ALL
  SELECT NULL, NULL, NULL, n.nspname, path.place, NULL, NULL FROM path JOIN pg_namespace n ON n.oid = path.oid
  WHERE own IS NULL AND NOT starts_with(n.nspname, 'pg_');
END $$;
