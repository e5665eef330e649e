-- catalog_fingerprint() -> a number that changes with any DDL, grant or role, as of the caller's
-- snapshot, and costs a few milliseconds. Temporary tables, TRUNCATE and VACUUM FULL leave it alone.
-- A row's version is its place and its xmin, for which age() is the cheapest way to a number.
-- The rows that initdb wrote have the greatest age there is, and so count as 0.
-- Under objects: all, it also changes with the rows of the tables that extensions have for users.
-- The two queries are also run on their own, where nothing is installed.
CREATE OR REPLACE FUNCTION pgwarren.catalog_fingerprint() RETURNS numeric LANGUAGE plpgsql STABLE
SET jit = off SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
  timeout constant text := current_setting('lock_timeout');
  probe text;
  mark numeric;
  contents numeric := 0;
BEGIN
  IF EXISTS (SELECT FROM pgwarren.installation WHERE object_schemas IS NOT NULL) THEN
    PERFORM set_config('lock_timeout', '100ms', true);
    FOR probe IN SELECT extension_tables.probe FROM (
      -- A query may run code of its table's owner, who must therefore have the reader's rights already.
      SELECT c.oid, e.oid AS extension, condition, CASE
        WHEN NOT (has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
          AND pg_has_role(relowner, current_user, 'MEMBER')) THEN NULL
        WHEN relkind = 'S' THEN format('SELECT last_value::numeric * 2 + is_called::int FROM %s.%I', relnamespace::regnamespace, relname)
        ELSE format('SELECT CASE WHEN pg_table_size(%s) > 32 << 20 THEN -2 ELSE (
          SELECT coalesce(sum(hashtidextended(ctid, xmin::text::bigint)), 0) FROM ONLY %s.%I) END', c.oid, relnamespace::regnamespace, relname)
        END AS probe
      FROM pg_extension e, unnest(extconfig, extcondition) config (id, condition) JOIN pg_class c ON c.oid = id
      WHERE relkind IN ('r', 'S')
    ) extension_tables WHERE extension_tables.probe IS NOT NULL LOOP
      BEGIN
        EXECUTE probe INTO mark;
      EXCEPTION WHEN OTHERS THEN
        mark := -1;
      END;
      contents := contents + mark;
    END LOOP;
    PERFORM set_config('lock_timeout', timeout, true);
  END IF;
  RETURN contents + (
    WITH temporary (ids) AS (SELECT ARRAY(SELECT oid FROM pg_class WHERE relpersistence = 't'))
    SELECT (
        SELECT sum(hashtidextended(ctid, coalesce((SELECT age('3'::xid))::bigint - nullif(age(xmin), 2147483647), 0)))
        FROM (
          SELECT ctid, xmin FROM pg_attribute
          WHERE attrelid >= 16384 AND attnum > 0 AND attrelid <> ALL ((SELECT ids FROM temporary)::oid[])
          UNION ALL SELECT ctid, xmin FROM pg_class WHERE oid >= 16384 AND relkind = 'm'
          UNION ALL SELECT ctid, xmin FROM pg_type
          WHERE oid >= 16384 AND typnamespace NOT IN (SELECT oid FROM pg_namespace WHERE starts_with(nspname, 'pg_'))
          UNION ALL SELECT ctid, xmin FROM pg_attrdef WHERE adrelid <> ALL ((SELECT ids FROM temporary)::oid[])
          UNION ALL SELECT ctid, xmin FROM pg_constraint WHERE oid >= 16384 AND conrelid <> ALL ((SELECT ids FROM temporary)::oid[])
          UNION ALL SELECT ctid, xmin FROM pg_index WHERE indrelid >= 16384 AND indrelid <> ALL ((SELECT ids FROM temporary)::oid[])
          UNION ALL SELECT ctid, xmin FROM pg_namespace WHERE oid >= 2200 AND NOT starts_with(nspname, 'pg_')
          UNION ALL SELECT ctid, xmin FROM pg_description WHERE objoid >= 16384 OR objoid = 2200
          UNION ALL SELECT ctid, xmin FROM pg_proc WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_rewrite WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_operator WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_opclass WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_opfamily WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_amop WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_amproc WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_cast WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_collation WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_conversion WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_extension WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_aggregate WHERE aggfnoid::oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_ts_config WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_ts_config_map WHERE mapcfg >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_ts_dict WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_ts_parser WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_ts_template WHERE oid >= 16384
          UNION ALL SELECT ctid, xmin FROM pg_sequence WHERE seqrelid <> ALL ((SELECT ids FROM temporary)::oid[])
          UNION ALL SELECT ctid, xmin FROM pg_trigger
          UNION ALL SELECT ctid, xmin FROM pg_policy
          UNION ALL SELECT ctid, xmin FROM pg_enum
          UNION ALL SELECT ctid, xmin FROM pg_inherits
          UNION ALL SELECT ctid, xmin FROM pg_statistic_ext
          UNION ALL SELECT ctid, xmin FROM pg_default_acl
          UNION ALL SELECT ctid, xmin FROM pg_auth_members WHERE member >= 16384 OR roleid >= 16384) versions)
      + (SELECT coalesce(sum(hashnameextended(relname, oid::bigint + relnamespace::bigint * 3 + relowner::bigint * 65537
            + hashchar(relpersistence) + hashchar(relreplident)::bigint * 5 + relrowsecurity::int * 7 + relforcerowsecurity::int * 17
            + coalesce(hash_array(relacl), 0) + coalesce(hash_array(reloptions), 0))), 0)
         FROM pg_class WHERE oid >= 16384 AND relpersistence <> 't')
      + (SELECT sum(hashnameextended(rolname, oid::bigint * 4 + rolinherit::int * 2 + rolcanlogin::int)) FROM pg_roles)
  );
END $$;
