-- note_unreadable(rel, row, reason): stands in for a change that could not be turned into text.
-- The write goes through, and replicas stop at it with the table and the key.
-- Writes: log_event.
CREATE OR REPLACE FUNCTION pgwarren.note_unreadable(rel oid, changed anyelement, reason text)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  names text;
  key text;
BEGIN
  BEGIN
    SELECT string_agg(quote_ident(a.attname), ', '), string_agg(format('($1).%I', a.attname), ', ')
    INTO names, key
    FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = ANY (i.indkey)
    WHERE i.indrelid = rel AND i.indisprimary;
    EXECUTE 'SELECT concat_ws('', '', ' || key || ')' INTO key USING changed;
  EXCEPTION WHEN OTHERS THEN
    key := NULL;
  END;
  INSERT INTO pgwarren.log_event (kind, rel, payload)
  VALUES ('unreadable', rel, json_build_object('key', '(' || names || ')=(' || key || ')', 'reason', reason));
END $$;
