-- capture_table(rel): installs capture's triggers on a table, or installs them afresh, after which every
-- replica copies the table again. A caller with many tables passes statement_triggers_are_safe(), which is slow.
-- Writes: excluded_column, log_event.
CREATE OR REPLACE FUNCTION pgwarren.capture_table(rel regclass, safe boolean) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
BEGIN
  PERFORM pgwarren.exclude_columns(rel), pgwarren.close_log(rel);
  PERFORM pgwarren.put_triggers(rel, safe);
  INSERT INTO pgwarren.log_event (kind, rel, payload) VALUES ('captured', rel, pgwarren.trigger_mark(rel));
  PERFORM pgwarren.ring();
END $$;

CREATE OR REPLACE FUNCTION pgwarren.capture_table(rel regclass) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pgwarren.capture_table(rel, pgwarren.statement_triggers_are_safe());
END $$;
