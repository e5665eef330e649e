-- replica_replace_table(target, staged, names) -> the id of the staged table, which has now taken the
-- place of the empty target, with its name, defaults, sequences, comments and grants. Returns -1 if a
-- reader holds the target, and 0 if the target has or carries anything else. The caller rolls back then.
-- Writes: drops the target.
CREATE OR REPLACE FUNCTION pgwarren.replica_replace_table(target oid, staged oid, names text[]) RETURNS bigint
LANGUAGE plpgsql SET search_path = pg_catalog AS $$
DECLARE
  class constant oid := 'pg_class'::regclass;
  name constant text := target::regclass::text;
  t pg_class;
  s pg_class;
  occupied boolean;
  first_steps text[];
  last_steps text[];
  statement text;
BEGIN
  -- Only a table that will do is worth its lock, and the lock keeps it so.
  FOR locked IN 0..1 LOOP
    SELECT * INTO t FROM pg_class WHERE oid = target;
    SELECT * INTO s FROM pg_class WHERE oid = staged;
    IF (t.relowner, t.reltablespace, t.relam, t.relpersistence) <> (s.relowner, s.reltablespace, s.relam, s.relpersistence)
      OR t.reloptions IS NOT NULL OR t.relrowsecurity OR t.relforcerowsecurity OR t.relispartition OR t.relreplident <> 'd'
      OR EXISTS (SELECT FROM pg_class WHERE oid = t.reltoastrelid AND reloptions IS NOT NULL)
      OR EXISTS (SELECT FROM aclexplode(t.relacl) WHERE grantor <> t.relowner)
      OR EXISTS (SELECT FROM pg_seclabel WHERE (classoid, objoid) = (class, target))
      OR EXISTS (SELECT FROM pg_publication_tables WHERE format('%I.%I', schemaname, tablename) = name)
      OR EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = target)
      OR EXISTS (SELECT FROM pg_description WHERE classoid = 'pg_constraint'::regclass
        AND objoid IN (SELECT oid FROM pg_constraint WHERE conrelid = target))
      OR EXISTS (SELECT FROM pg_constraint WHERE conrelid = target AND (contype <> 'n' OR NOT convalidated))
      -- It belongs to a parent, a type or an extension.
      OR EXISTS (SELECT FROM pg_depend WHERE (classid, objid, objsubid) = (class, target, 0)
        AND refclassid NOT IN ('pg_namespace'::regclass, 'pg_am'::regclass))
      -- Something uses its rows' type, or hangs on it.
      OR EXISTS (SELECT FROM pg_depend d JOIN pg_type r ON d.refobjid IN (r.oid, r.typarray)
        WHERE r.oid = t.reltype AND d.refclassid = 'pg_type'::regclass AND d.objid <> r.typarray)
      OR EXISTS (SELECT FROM pg_depend d WHERE (refclassid, refobjid) = (class, target) AND NOT (
        (classid, objid) IN (('pg_type'::regclass::oid, t.reltype), (class, t.reltoastrelid))
        OR classid = 'pg_attrdef'::regclass AND objid IN (SELECT oid FROM pg_attrdef WHERE adrelid = target)
        OR classid = 'pg_constraint'::regclass AND objid IN (SELECT oid FROM pg_constraint WHERE conrelid = target)
        -- Recording the table's new id brings this one back.
        OR classid = 'pg_trigger'::regclass AND objid IN (SELECT oid FROM pg_trigger WHERE tgrelid = target AND tgname = '_pgwarren_read_only')
        OR classid = class AND deptype = 'a' AND (SELECT relkind FROM pg_class WHERE oid = objid) = 'S'))
      OR names <> ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = target AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
      -- The server's own options, such as pg_attver, differ between any two tables.
      OR EXISTS (SELECT FROM pg_attribute, unnest(attoptions) given WHERE attrelid = target AND NOT starts_with(given, 'pg_'))
      -- to_jsonb would pass attmissingval through its type's cast to json.
      OR (SELECT count(DISTINCT columns) FROM (
        SELECT array_agg((to_jsonb(jsonb_populate_record(a, '{"attmissingval": null}')) - '{attrelid, attname, attnum, attnotnull, atthasdef, atthasmissing, attmissingval,
          attndims, attcacheoff, attoptions}'::text[])::text ORDER BY attnum) AS columns
        FROM pg_attribute a WHERE attrelid IN (target, staged) AND attnum > 0 AND NOT attisdropped GROUP BY attrelid) l) <> 1
    THEN
      RETURN 0;
    END IF;
    EXECUTE format('LOCK ONLY %s NOWAIT', name);
  END LOOP;
  EXECUTE format('SELECT EXISTS (SELECT FROM ONLY %s)', name) INTO occupied;
  IF occupied THEN
    RETURN 0;
  END IF;

  SELECT array_agg(format('ALTER SEQUENCE %s OWNED BY NONE', objid::regclass)),
    array_agg(format('ALTER SEQUENCE %s OWNED BY %s.%I', objid::regclass, name, attname))
  INTO first_steps, last_steps
  FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
  WHERE (classid, refclassid, refobjid, deptype) = (class, class, target, 'a');

  first_steps := first_steps || ARRAY[
    format('DROP TABLE %s', name),
    format('ALTER TABLE %s RESET (autovacuum_enabled), REPLICA IDENTITY DEFAULT', staged::regclass),
    format('ALTER TABLE %s SET SCHEMA %s', staged::regclass, t.relnamespace::regnamespace),
    format('ALTER TABLE %s.%I RENAME TO %I', t.relnamespace::regnamespace, s.relname, t.relname)
  ] || ARRAY(
    -- By way of other names, since the target's may look like the staged table's.
    WITH pairs AS (
      SELECT own.*, other.attname AS staged_name, other.attnum AS staged_number, other.attnotnull AS staged_not_null
      FROM (SELECT *, rank() OVER (ORDER BY attnum) FROM pg_attribute WHERE attrelid = target AND attnum > 0 AND NOT attisdropped) own
        JOIN (SELECT attname, attnum, attnotnull, rank() OVER (ORDER BY attnum) FROM pg_attribute
          WHERE attrelid = staged AND attnum > 0 AND NOT attisdropped) other USING (rank))
    SELECT text FROM pairs, LATERAL (VALUES
      (1, format('ALTER TABLE %s RENAME %I TO %I', name, staged_name, s.relname || staged_name)),
      (2, format('ALTER TABLE %s RENAME %I TO %I', name, s.relname || staged_name, attname)),
      (3, CASE WHEN attnotnull <> staged_not_null THEN format('ALTER TABLE %s ALTER %I %s NOT NULL', name, attname,
        CASE WHEN attnotnull THEN 'SET' ELSE 'DROP' END) END),
      (4, (SELECT format('ALTER TABLE %s ALTER %I SET DEFAULT %s', name, attname, pg_get_expr(adbin, adrelid))
        FROM pg_attrdef WHERE (adrelid, adnum) = (target, attnum))),
      (5, (SELECT format('COMMENT ON COLUMN %s.%I IS %L', name, attname, comment)
        FROM col_description(target, attnum) comment WHERE comment IS NOT NULL)),
      -- From PostgreSQL 18, NOT NULL has a name.
      (6, (SELECT format('ALTER TABLE %s RENAME CONSTRAINT %I TO %I', name, other.conname, own.conname)
        FROM pg_constraint own, pg_constraint other
        WHERE (own.conrelid, own.conkey[1], other.conrelid, other.conkey[1]) = (target, attnum, staged, staged_number)))
    ) steps (turn, text) WHERE text IS NOT NULL ORDER BY turn
  ) || ARRAY(
    SELECT format('COMMENT ON TABLE %s IS %L', name, comment) FROM obj_description(target, 'pg_class') comment WHERE comment IS NOT NULL
    UNION ALL
    SELECT format('REVOKE ALL ON %s FROM %s', name, t.relowner::regrole) WHERE t.relacl IS NOT NULL
  ) || ARRAY(
    SELECT format('GRANT %s ON %s TO %s%s', privilege_type, name,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
    FROM aclexplode(t.relacl));

  FOREACH statement IN ARRAY first_steps || last_steps LOOP
    EXECUTE statement;
  END LOOP;
  RETURN staged;
EXCEPTION
  WHEN lock_not_available THEN RETURN -1;
  WHEN insufficient_privilege OR dependent_objects_still_exist OR not_null_violation THEN RETURN 0;
END $$;
