-- object_marks(ids) -> for each object that exists, a number that changes when DDL touches it.
-- It reads the catalogs as of the caller's snapshot and takes no lock on a user's table. TRUNCATE
-- and VACUUM FULL rewrite a table's pg_class row, so that row counts by its values, and a rename
-- that is taken back shows in its row type. Any new function may be what another's body calls.
CREATE OR REPLACE FUNCTION pgwarren.object_marks(ids oid[])
RETURNS TABLE (id oid, mark numeric) LANGUAGE sql STABLE AS $$
  SELECT id, sum(hashint8extended(version, part::bigint))
  FROM (
    SELECT c.oid, n.xmin::text::bigint,
      hashtext(concat(c.relname, c.relnamespace, c.relpersistence, c.relpartbound, CASE WHEN c.relhassubclass THEN 'p' END))::oid
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = ANY (ids)
    UNION ALL
    SELECT c.oid, coalesce(t.xmin, c.xmin)::text::bigint, 0
    FROM pg_class c LEFT JOIN pg_type t ON t.oid = c.reltype WHERE c.oid = ANY (ids)
    UNION ALL
    SELECT attrelid, xmin::text::bigint, attnum::int::oid FROM pg_attribute WHERE attrelid = ANY (ids) AND attnum > 0
    UNION ALL
    SELECT adrelid, xmin::text::bigint, oid FROM pg_attrdef WHERE adrelid = ANY (ids)
    UNION ALL
    SELECT tgrelid, xmin::text::bigint, oid FROM pg_trigger WHERE tgrelid = ANY (ids) AND NOT tgisinternal
    UNION ALL
    SELECT conrelid, xmin::text::bigint, oid FROM pg_constraint WHERE conrelid = ANY (ids)
    UNION ALL
    SELECT i.indrelid, i.indexrelid::bigint, hashtext(concat(c.relname, i.indisvalid, c.reloptions))::oid
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid WHERE i.indrelid = ANY (ids)
    UNION ALL
    SELECT inhrelid, xmin::text::bigint, inhparent FROM pg_inherits WHERE inhrelid = ANY (ids)
    UNION ALL
    SELECT r.prrelid, p.xmin::text::bigint, r.oid FROM pg_publication_rel r JOIN pg_publication p ON p.oid = r.prpubid
    WHERE r.prrelid = ANY (ids) AND p.pubname = 'pgwarren_wal'
    UNION ALL
    SELECT rel, -1, attnum::int::oid FROM pgwarren.excluded_column WHERE rel = ANY (ids)
    UNION ALL
    SELECT s.seqrelid, s.xmin::text::bigint, coalesce(d.refobjid, 0)
    FROM pg_sequence s LEFT JOIN pg_depend d
      ON d.classid = 'pg_class'::regclass AND d.objid = s.seqrelid AND d.deptype IN ('a', 'i')
    WHERE s.seqrelid = ANY (ids)
    UNION ALL
    SELECT t.oid, t.xmin::text::bigint, n.xmin::text::oid
    FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.oid = ANY (ids)
    UNION ALL
    SELECT t.oid, a.xmin::text::bigint, a.attnum::int::oid
    FROM pg_type t JOIN pg_attribute a ON a.attrelid = t.typrelid WHERE t.oid = ANY (ids)
    UNION ALL
    SELECT r.rngtypid, m.xmin::text::bigint, m.oid
    FROM pg_range r JOIN pg_type m ON m.oid = (to_jsonb(r) ->> 'rngmultitypid')::oid WHERE r.rngtypid = ANY (ids)
    UNION ALL
    SELECT enumtypid, xmin::text::bigint, oid FROM pg_enum WHERE enumtypid = ANY (ids)
    UNION ALL
    SELECT contypid, xmin::text::bigint, oid FROM pg_constraint WHERE contypid = ANY (ids)
    UNION ALL
    SELECT p.oid, p.xmin::text::bigint + (
        SELECT coalesce(sum(hashtext(concat(oid, proname, pronamespace))), 0) FROM pg_proc
        WHERE oid >= 16384 AND pronamespace <> 'pgwarren'::regnamespace), n.xmin::text::oid
    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace WHERE p.oid = ANY (ids)
    UNION ALL
    SELECT o.oid, o.version::text::bigint, n.xmin::text::oid
    FROM (
      SELECT oid, xmin, collnamespace FROM pg_collation
      UNION ALL SELECT oid, xmin, extnamespace FROM pg_extension
      UNION ALL SELECT oid, xmin, cfgnamespace FROM pg_ts_config
      UNION ALL SELECT oid, xmin, dictnamespace FROM pg_ts_dict
    ) o (oid, version, namespace) JOIN pg_namespace n ON n.oid = o.namespace WHERE o.oid = ANY (ids)
    UNION ALL
    SELECT mapcfg, xmin::text::bigint, maptokentype::oid FROM pg_ts_config_map WHERE mapcfg = ANY (ids)
  ) parts (id, version, part)
  GROUP BY id
$$;
