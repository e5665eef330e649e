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
    -- From version 18 on, an UPDATE fails under REPLICA IDENTITY FULL unless its generated columns are published.
    EXECUTE format('CREATE PUBLICATION pgwarren_wal FOR TABLE pgwarren.log_event, pgwarren.wal_progress WITH (publish = %L%s)',
      'insert, update, delete', CASE WHEN current_setting('server_version_num')::int >= 180000 THEN ', publish_generated_columns = stored' END);
  ELSIF EXISTS (
      SELECT FROM pg_event_trigger, pgwarren.installation
      WHERE evtname = 'pgwarren_wal' AND capture = 'triggers' AND pg_has_role(evtowner, 'USAGE')) THEN
    DROP EVENT TRIGGER pgwarren_wal;
  END IF;
END $$;
