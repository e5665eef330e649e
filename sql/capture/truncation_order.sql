-- truncation_order() -> a seq above that of every change so far, and below that of every later one.
-- Unlike nextval, it leaves the session's lastval() alone.
-- Writes: log_order.
CREATE OR REPLACE FUNCTION pgwarren.truncation_order() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  later bigint;
BEGIN
  -- Nothing else locks this view. The error gives the lock back at once, and does not undo setval.
  LOCK pgwarren.log_order_lock IN SHARE UPDATE EXCLUSIVE MODE;
  later := setval('pgwarren.log_order', pg_sequence_last_value('pgwarren.log_order') + 2);
  RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
  RETURN later - 1;
END $$;
