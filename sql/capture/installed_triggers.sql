-- installed_triggers() -> for each table that has any of capture's triggers under its own id:
--   mark          changes when one is touched, even if it is disabled and enabled again. Null unless
--                 they are all there and log every write, which statement triggers do not in an
--                 inheritance tree.
--   by_statement  whether it has statement triggers
--   arguments     the row trigger's
--   outdated      whether an earlier release made them, with another function
CREATE OR REPLACE FUNCTION pgwarren.installed_triggers()
RETURNS TABLE (rel oid, mark text, by_statement boolean, arguments bytea, outdated boolean) LANGUAGE sql STABLE AS $$
  SELECT t.tgrelid,
    CASE WHEN string_agg(kind || t.tgenabled::text || CASE WHEN t.tgqual IS NULL THEN '' ELSE '?' END, ' ' ORDER BY kind) IN (
      'captureA truncateA',
      (SELECT CASE WHEN bool_or(kind = 'begin') THEN 'beginA captureA? deleteA insertA truncateA updateA'
         ELSE 'captureA? deleteO insertO truncateA updateO' END
       FROM pg_class c
       WHERE c.oid = t.tgrelid AND NOT c.relhassubclass
         AND (c.relispartition OR NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid))))
    THEN string_agg(t.oid || '/' || t.xmin::text, ' ' ORDER BY t.oid) END,
    bool_or(kind IN ('insert', 'update', 'delete')),
    string_agg(t.tgargs, '') FILTER (WHERE kind = 'capture'),
    bool_or(t.tgfoid = ANY (ARRAY(
      SELECT oid FROM pg_proc
      WHERE proname IN ('capture_row_with_hstore', 'capture_statement_unmarked') AND pronamespace = 'pgwarren'::regnamespace)))
  FROM pg_trigger t, split_part(t.tgname, '_', 2) kind
  WHERE t.tgname = format('pgwarren_%s_%s', kind, t.tgrelid)
    -- The others count while they are BEFORE triggers or have transition tables: see put_triggers.
    AND (kind IN ('capture', 'truncate') OR t.tgtype & 2 <> 0 OR coalesce(t.tgoldtable, t.tgnewtable) IS NOT NULL)
  GROUP BY t.tgrelid
$$;
