-- capture_table(rel): installs both triggers on a table, or installs them afresh, after which every
-- replica copies the table again. Triggers go on partitions and never on their parent, where they
-- would be cloned, and ATTACH PARTITION could then fail on the name.
-- Writes: excluded_column, log_event.
CREATE OR REPLACE FUNCTION pgwarren.capture_table(rel regclass) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  leftover name;
BEGIN
  PERFORM pgwarren.exclude_columns(rel), pgwarren.close_log(rel);
  FOR leftover IN
    SELECT tgname FROM pg_trigger
    WHERE tgrelid = rel AND tgfoid IN ('pgwarren.capture_row'::regproc, 'pgwarren.capture_truncate'::regproc)
  LOOP
    EXECUTE format('DROP TRIGGER %I ON %s', leftover, rel);
  END LOOP;
  EXECUTE format(
    'CREATE TRIGGER pgwarren_capture_%2$s AFTER INSERT OR UPDATE OR DELETE ON %1$s
       FOR EACH ROW EXECUTE FUNCTION pgwarren.capture_row(%3$s);
     CREATE TRIGGER pgwarren_truncate_%2$s AFTER TRUNCATE ON %1$s
       FOR EACH STATEMENT EXECUTE FUNCTION pgwarren.capture_truncate();
     ALTER TABLE %1$s ENABLE ALWAYS TRIGGER pgwarren_capture_%2$s, ENABLE ALWAYS TRIGGER pgwarren_truncate_%2$s',
    rel, rel::oid,
    (SELECT string_agg(quote_literal(a), ', ' ORDER BY n)
     FROM unnest(pgwarren.trigger_arguments(rel)) WITH ORDINALITY u (a, n)));
  INSERT INTO pgwarren.log_event (kind, rel, payload) VALUES ('captured', rel, pgwarren.trigger_mark(rel));
  PERFORM pgwarren.ring();
END $$;
