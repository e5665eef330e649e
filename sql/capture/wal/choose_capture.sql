-- choose_capture(capture): records the user's choice, triggers or wal, and adds the event trigger that the latter needs.
-- Where the role may not, wal_is_wanted stays false.
-- Writes: installation.
CREATE OR REPLACE FUNCTION pgwarren.choose_capture(choice text) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  UPDATE pgwarren.installation SET capture = choice WHERE capture <> choice;
  IF choice = 'wal' AND NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtname = 'pgwarren_wal') THEN
    CREATE EVENT TRIGGER pgwarren_wal ON ddl_command_start WHEN TAG IN ('ALTER TABLE') EXECUTE FUNCTION pgwarren.before_alter_table();
    ALTER EVENT TRIGGER pgwarren_wal ENABLE ALWAYS;
  END IF;
EXCEPTION WHEN insufficient_privilege THEN
  NULL;
END $$;
