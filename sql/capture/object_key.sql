-- object_key(catalog, id) -> the key of the definition that creates this object, such as
-- "type:16402". Null for what is built in or not replicated.
CREATE OR REPLACE FUNCTION pgwarren.object_key(catalog regclass, id oid) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
  owner record;
BEGIN
  IF id < 16384 THEN
    RETURN NULL;
  END IF;
  -- An extension's member, or an array type, multirange or row type, comes with its owner.
  SELECT refclassid, refobjid INTO owner FROM pg_depend
  WHERE classid = catalog AND objid = id AND objsubid = 0
    AND (deptype = 'e' OR deptype = 'i' AND catalog IN ('pg_type'::regclass, 'pg_proc'::regclass))
  ORDER BY deptype LIMIT 1;
  IF FOUND THEN
    RETURN pgwarren.object_key(owner.refclassid, owner.refobjid);
  END IF;
  RETURN CASE catalog
    WHEN 'pg_extension'::regclass THEN 'extension:'
    WHEN 'pg_collation'::regclass THEN 'collation:'
    WHEN 'pg_ts_config'::regclass THEN 'search:'
    WHEN 'pg_ts_dict'::regclass THEN 'search:'
    WHEN 'pg_type'::regclass THEN (SELECT 'type:' FROM pg_type WHERE oid = id AND typtype IN ('e', 'd', 'c', 'r'))
    WHEN 'pg_proc'::regclass THEN (SELECT 'function:' FROM pg_proc WHERE oid = id AND prokind = 'f')
    WHEN 'pg_class'::regclass THEN (
      SELECT CASE WHEN relkind = 'S' THEN 'sequence:' WHEN relkind IN ('r', 'p') THEN 'table:' END
      FROM pg_class WHERE oid = id)
  END || id;
END $$;
