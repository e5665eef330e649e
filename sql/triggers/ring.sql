-- ring(): wakes a sleeping publisher, or the relays, when this transaction commits.
-- Writes: the doorbell, so that only one writer rings. Notifying commits queue on a single lock.
CREATE OR REPLACE FUNCTION pgwarren.ring() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  -- A transaction that has notified cannot be prepared, and a full queue would fail its commit.
  IF pg_sequence_last_value('pgwarren.doorbell') = 1
      AND current_setting('max_prepared_transactions') = '0'
      AND pg_notification_queue_usage() < 0.25 THEN
    PERFORM setval('pgwarren.doorbell', 0), pg_notify(CASE '{{part}}' WHEN 'relay' THEN 'pgwarren_relay' ELSE 'pgwarren_doorbell' END, '');
  END IF;
END $$;
