-- table_facts(rel) -> what the publisher compares between two batches to tell whether DDL changed
-- rows without firing a trigger, as JSON.
CREATE OR REPLACE FUNCTION pgwarren.table_facts(rel oid) RETURNS json LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET jit = off AS $$
DECLARE
  by_statement constant boolean := EXISTS (
    SELECT FROM pgwarren.installed_triggers() t WHERE t.rel = table_facts.rel AND t.by_statement);
BEGIN
  RETURN (
    SELECT json_build_object(
      'filenode', c.relfilenode::bigint,
      'unlogged', c.relpersistence = 'u',
      'lastColumn', c.relnatts,
      'triggers', pgwarren.trigger_mark(rel),
      'byStatement', by_statement,
      'linked', by_statement AND NOT c.relispartition AND pgwarren.in_tree(rel),
      'birth', pgwarren.birth_mark(rel),
      'columns', (
        SELECT coalesce(json_object_agg(attnum, json_build_object(
          'version', xmin::text,
          'settings', hashtext(concat(attstattarget, attstorage, attacl,
            -- The server's own options, such as pg_attver, change with a column's type.
            (SELECT array_agg(given) FROM unnest(attoptions) given WHERE NOT starts_with(given, 'pg_')),
            attinhcount, attislocal, attcompression)))), '{}')
        FROM pg_attribute WHERE attrelid = rel AND attnum > 0 AND NOT attisdropped))
    -- Stands in for the column that version 13 lacks. The row as JSON would call the cast of a column's type.
    FROM (SELECT NULL AS attcompression) absent, pg_class c WHERE c.oid = rel);
END $$;
