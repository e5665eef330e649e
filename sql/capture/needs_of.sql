-- needs_of(catalog, id) -> the keys of what an object uses directly: through its columns, defaults,
-- constraints and indexes. Foreign keys and parents are links, and are described as such.
CREATE OR REPLACE FUNCTION pgwarren.needs_of(catalog regclass, id oid) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN ARRAY(
    WITH part (class, oid) AS (
      SELECT catalog::oid, id
      UNION ALL SELECT 'pg_class'::regclass, typrelid FROM pg_type WHERE oid = id AND catalog = 'pg_type'::regclass
      UNION ALL SELECT 'pg_attrdef'::regclass, oid FROM pg_attrdef WHERE adrelid = id
      UNION ALL SELECT 'pg_constraint'::regclass, oid FROM pg_constraint WHERE conrelid = id AND contype <> 'f'
      UNION ALL SELECT 'pg_constraint'::regclass, oid FROM pg_constraint WHERE contypid = id
      UNION ALL SELECT 'pg_class'::regclass, indexrelid FROM pg_index WHERE indrelid = id),
    used (class, oid) AS (
      SELECT d.refclassid, d.refobjid FROM part JOIN pg_depend d ON d.classid = part.class AND d.objid = part.oid
      WHERE d.deptype = 'n' AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = id AND inhparent = d.refobjid)
      UNION
      SELECT d.classid, d.objid FROM pg_depend d JOIN pg_sequence s ON s.seqrelid = d.objid
      WHERE d.refclassid = catalog AND d.refobjid = id AND d.classid = 'pg_class'::regclass
      UNION
      -- PostgreSQL does not record what a function's body calls, so look for the names.
      SELECT 'pg_proc'::regclass, called.oid
      FROM pg_proc p, regexp_matches(p.prosrc, '(\w+)"?\s*\(', 'g') word, pg_proc called
      WHERE catalog = 'pg_proc'::regclass AND p.oid = id AND called.proname IN (word[1], lower(word[1]))
        AND called.pronamespace <> 'pgwarren'::regnamespace)
    SELECT DISTINCT key FROM used, pgwarren.object_key(used.class, used.oid) key
    WHERE key NOT LIKE '%:' || id ORDER BY key);
END $$;
