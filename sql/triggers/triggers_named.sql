-- triggers_named(prefix, always) -> for each table that has any trigger called prefix_kind_id, with its own id:
--   mark          changes when one is touched, even if it is disabled and enabled again. Null unless
--                 they are all there and log every write, which statement triggers do not in an
--                 inheritance tree. With "always", they must fire in the replica role too.
--   by_statement  whether it has statement triggers
--   arguments     the row trigger's
CREATE OR REPLACE FUNCTION pgwarren.triggers_named(prefix text, always boolean)
RETURNS TABLE (rel oid, mark text, by_statement boolean, arguments bytea, functions oid[], disabled boolean) LANGUAGE sql STABLE AS $$
  SELECT t.tgrelid,
    CASE WHEN string_agg(kind || CASE WHEN t.tgenabled = 'O' AND NOT always THEN 'A' ELSE t.tgenabled::text END
        || CASE WHEN t.tgqual IS NULL THEN '' ELSE '?' END, ' ' ORDER BY kind) IN (
      'captureA truncateA',
      (SELECT CASE WHEN c.relkind = 'p' THEN 'truncateA'
         WHEN bool_or(kind = 'begin') THEN 'beginA captureA? deleteA insertA truncateA updateA'
         ELSE 'captureA? deleteO insertO truncateA updateO' END
       FROM pg_class c
       WHERE c.oid = t.tgrelid AND (c.relkind = 'p' OR NOT c.relhassubclass
         AND (c.relispartition OR NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)))))
    THEN string_agg(t.oid || '/' || t.xmin::text, ' ' ORDER BY t.oid) END,
    bool_or(kind IN ('insert', 'update', 'delete')),
    string_agg(t.tgargs, '') FILTER (WHERE kind = 'capture'), array_agg(t.tgfoid), bool_or(t.tgenabled IN ('D', 'R'))
  FROM pg_trigger t, split_part(substr(t.tgname, length(prefix) + 1), '_', 2) kind
  WHERE t.tgname = format('%s_%s_%s', prefix, kind, t.tgrelid)
    -- The others count while they are BEFORE triggers or have transition tables: see create_triggers.
    AND (kind IN ('capture', 'truncate') OR t.tgtype & 2 <> 0 OR coalesce(t.tgoldtable, t.tgnewtable) IS NOT NULL)
  GROUP BY t.tgrelid
$$;
