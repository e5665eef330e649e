-- reset_publication(again): forgets the slot's position and drops the publication, and with "again" makes an empty one
-- for a new slot. A table that was still in it has no capture then, so it gets its triggers, and replicas compare it.
-- Truncations reach the decoder through log_event, in their order among the rows.
-- Writes: wal_progress, log_event.
CREATE OR REPLACE FUNCTION pgwarren.reset_publication(again boolean) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  DELETE FROM pgwarren.wal_progress;
  IF EXISTS (SELECT FROM pg_publication WHERE pubname = 'pgwarren_wal') THEN
    DROP PUBLICATION pgwarren_wal;
    INSERT INTO pgwarren.log_event (kind) VALUES ('ddl');
  END IF;
  IF again THEN
    CREATE PUBLICATION pgwarren_wal FOR TABLE pgwarren.log_event, pgwarren.wal_progress WITH (publish = 'insert, update, delete');
  ELSIF EXISTS (
      SELECT FROM pg_event_trigger, pgwarren.installation
      WHERE evtname = 'pgwarren_wal' AND capture = 'triggers' AND pg_has_role(evtowner, 'USAGE')) THEN
    DROP EVENT TRIGGER pgwarren_wal;
  END IF;
END $$;
