-- Wakes the sleeping relays when this transaction commits. Only the first writer does, since notifying
-- commits queue on one lock. One that has notified cannot be prepared, and a full queue would fail it.
--
-- Writes: route_doorbell
CREATE OR REPLACE FUNCTION pgwarren.wake_relays() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF pg_sequence_last_value('pgwarren.route_doorbell') = 1 AND pg_notification_queue_usage() < 0.25
      AND current_setting('max_prepared_transactions') = '0' THEN
    PERFORM pg_notify('pgwarren_relay', ''), setval('pgwarren.route_doorbell', 0);
  END IF;
END $$;
