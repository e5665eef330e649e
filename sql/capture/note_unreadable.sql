-- note_unreadable(rel, row, reason): stands in for a change that could not be turned into text.
-- The write goes through, and replicas stop at it with the table and the key.
-- Writes: log_event.
CREATE OR REPLACE FUNCTION pgwarren.note_unreadable(rel oid, changed anyelement, reason text)
RETURNS void LANGUAGE plpgsql SET DateStyle = 'ISO, MDY' SET quote_all_identifiers = off AS $$
DECLARE
  key text;
BEGIN
  BEGIN
    EXECUTE format('SELECT %s FROM (SELECT ($1).*) r', pgwarren.key_expression(rel)) INTO key USING changed;
  EXCEPTION WHEN OTHERS THEN
    key := NULL;
  END;
  INSERT INTO pgwarren.log_event (kind, rel, payload)
  VALUES ('unreadable', rel, json_build_object('key', key, 'reason', reason));
END $$;
