-- replica_protect_new(): protects a table in the transaction that records it, so that no other session
-- ever sees it open to writes. It waits for the commit, by when the table's parents are recorded too.
CREATE OR REPLACE FUNCTION pgwarren.replica_protect_new() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pgwarren.replica_protect(NEW.relation);
  RETURN NULL;
END $$;

DO $$
BEGIN
  IF NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'pgwarren.replica_table'::regclass AND tgname = '_pgwarren_protect') THEN
    CREATE CONSTRAINT TRIGGER _pgwarren_protect AFTER INSERT OR UPDATE OF relation ON pgwarren.replica_table
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION pgwarren.replica_protect_new();
    ALTER TABLE pgwarren.replica_table ENABLE ALWAYS TRIGGER _pgwarren_protect;
  END IF;
END $$;
