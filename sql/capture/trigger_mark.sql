-- trigger_mark(rel) -> a text that changes when either capture trigger is touched, even if it is
-- disabled and enabled again. Null unless both exist and always fire.
CREATE OR REPLACE FUNCTION pgwarren.trigger_mark(rel oid) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT string_agg(t.oid || '/' || t.xmin::text, ' ' ORDER BY t.oid)
  FROM pg_trigger t
  WHERE t.tgrelid = rel AND t.tgenabled = 'A'
    AND t.tgname IN ('pgwarren_capture_' || rel, 'pgwarren_truncate_' || rel)
  HAVING count(*) = 2
$$;
