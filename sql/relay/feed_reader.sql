-- An expression for the JSON of a table's row called r, as its triggers would make it. It locks the table.
--
-- Result: null if the table is gone, or this role cannot read all of it
-- Raises: serialization_failure if it was rewritten after the caller's snapshot, which would show it empty
CREATE OR REPLACE FUNCTION pgwarren.feed_reader(target oid) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  columns text;
BEGIN
  IF pg_relation_filenode(target) IS NULL OR NOT has_table_privilege(target, 'SELECT') OR row_security_active(target) THEN
    RETURN NULL;
  END IF;
  EXECUTE format('LOCK ONLY %s IN ACCESS SHARE MODE', target::regclass);
  IF pg_relation_filenode(target) IS DISTINCT FROM (SELECT relfilenode FROM pg_class WHERE oid = target) THEN
    RAISE serialization_failure USING MESSAGE = format('%s has just been rewritten', target::regclass);
  END IF;
  EXECUTE format('SELECT pgwarren.image_columns(NULL::%s, $1, $2)', target::regclass) INTO columns USING target, pgwarren.feed_hidden(target);
  RETURN CASE WHEN columns IS NULL THEN 'row_to_json(r.*)::text' ELSE format('(SELECT row_to_json(p.*)::text FROM (SELECT %s) p)', columns) END;
END $$;
