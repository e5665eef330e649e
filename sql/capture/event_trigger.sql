-- Where the role may not create an event trigger, the publisher watches the catalog instead.
DO $$
BEGIN
  IF NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtname = 'pgwarren_ddl') THEN
    CREATE EVENT TRIGGER pgwarren_ddl ON ddl_command_end EXECUTE FUNCTION pgwarren.follow_ddl();
    ALTER EVENT TRIGGER pgwarren_ddl ENABLE ALWAYS;
  END IF;
EXCEPTION WHEN insufficient_privilege THEN
  NULL;
END $$;
