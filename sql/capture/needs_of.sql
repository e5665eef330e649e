-- needs_of(catalog, id) -> the keys of what an object uses directly: through its columns, defaults,
-- constraints and indexes. Foreign keys and parents are links, and are described as such.
CREATE OR REPLACE FUNCTION pgwarren.needs_of(catalog regclass, id oid) RETURNS text[] LANGUAGE plpgsql STABLE AS $$
DECLARE
  -- After pg_upgrade, objects of two kinds can have one id.
  rel oid := CASE catalog WHEN 'pg_class'::regclass THEN id END;
  type oid := CASE catalog WHEN 'pg_type'::regclass THEN id END;
  own text := pgwarren.object_key(catalog, id);
BEGIN
  RETURN ARRAY(
    WITH part (class, oid) AS (
      SELECT catalog::oid, id
      UNION ALL SELECT 'pg_class'::regclass, typrelid FROM pg_type WHERE oid = type
      UNION ALL SELECT 'pg_attrdef'::regclass, oid FROM pg_attrdef WHERE adrelid = rel
      UNION ALL SELECT 'pg_constraint'::regclass, oid FROM pg_constraint WHERE conrelid = rel AND contype <> 'f'
      UNION ALL SELECT 'pg_constraint'::regclass, oid FROM pg_constraint WHERE contypid = type
      UNION ALL SELECT 'pg_class'::regclass, indexrelid FROM pg_index WHERE indrelid = rel),
    used (class, oid) AS (
      SELECT d.refclassid, d.refobjid FROM part JOIN pg_depend d ON d.classid = part.class AND d.objid = part.oid
      -- Before 15, a generated column depends automatically on what its expression uses.
      WHERE (d.deptype = 'n' OR d.deptype = 'a' AND d.objsubid > 0)
        AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = rel AND (d.refclassid, d.refobjid) = (catalog, inhparent))
      UNION
      SELECT d.classid, d.objid FROM pg_depend d JOIN pg_sequence s ON s.seqrelid = d.objid
      WHERE d.refclassid = catalog AND d.refobjid = id AND d.classid = 'pg_class'::regclass)
    SELECT DISTINCT key FROM used, pgwarren.object_key(used.class, used.oid) key
    WHERE key <> coalesce(own, '') ORDER BY key);
END $$;
