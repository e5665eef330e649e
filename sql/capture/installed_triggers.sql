-- installed_triggers() -> for each table that has any of capture's triggers under its own id:
--   mark          changes when one is touched, even if it is disabled and enabled again. Null unless
--                 they are all there and log every write, which statement triggers do not in an
--                 inheritance tree.
--   by_statement  whether it has statement triggers
--   arguments     the row trigger's
--   outdated      whether release 0.1.0 made them
CREATE OR REPLACE FUNCTION pgwarren.installed_triggers()
RETURNS TABLE (rel oid, mark text, by_statement boolean, arguments bytea, outdated boolean) LANGUAGE sql STABLE AS $$
  SELECT t.tgrelid,
    CASE WHEN string_agg(kind || t.tgenabled::text || CASE WHEN t.tgqual IS NULL THEN '' ELSE '?' END, ' ' ORDER BY kind) IN (
      'captureA truncateA',
      (SELECT 'captureA? deleteO insertO truncateA updateO' FROM pg_class c
       WHERE c.oid = t.tgrelid AND NOT c.relhassubclass
         AND (c.relispartition OR NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid))))
    THEN string_agg(t.oid || '/' || t.xmin::text, ' ' ORDER BY t.oid) END,
    bool_or(kind IN ('insert', 'update', 'delete')),
    string_agg(t.tgargs, '') FILTER (WHERE kind = 'capture'),
    bool_or(t.tgfoid IS NOT DISTINCT FROM (
      SELECT oid FROM pg_proc WHERE proname = 'capture_row_with_hstore' AND pronamespace = 'pgwarren'::regnamespace))
  FROM pg_trigger t, split_part(t.tgname, '_', 2) kind
  WHERE t.tgname = format('pgwarren_%s_%s', kind, t.tgrelid)
    AND (kind IN ('capture', 'truncate') OR coalesce(t.tgoldtable, t.tgnewtable) IS NOT NULL)
  GROUP BY t.tgrelid
$$;
