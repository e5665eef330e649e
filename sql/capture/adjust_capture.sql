-- adjust_capture(rel): gives a captured table the triggers that suit it now. If those that it had were
-- whole, replicas copy nothing. It has its owner's rights, so that a publisher which owns no table can
-- repair what a DBA installed. It captures no table that has none of the triggers.
-- Writes: log_event.
CREATE OR REPLACE FUNCTION pgwarren.adjust_capture(rel regclass) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  earlier record;
BEGIN
  EXECUTE format('LOCK ONLY %s IN SHARE ROW EXCLUSIVE MODE', rel);
  SELECT * INTO earlier FROM pgwarren.installed_triggers() t WHERE t.rel = adjust_capture.rel;
  IF NOT FOUND THEN
    RETURN;
  ELSIF earlier.mark IS NULL OR NOT pgwarren.hides_excluded(rel, earlier.arguments) THEN
    PERFORM pgwarren.capture_table(rel);
  ELSE
    PERFORM pgwarren.put_triggers(rel, pgwarren.statement_triggers_are_safe());
    INSERT INTO pgwarren.log_event (kind, rel, payload)
    VALUES ('replaced', rel, earlier.mark || '>' || pgwarren.trigger_mark(rel));
  END IF;
END $$;
