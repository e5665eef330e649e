-- Some hosts refuse to give a WAL position, and the application's writes must not fail for that. There,
-- lowest_next_id and next_id go by a counter from then on. It starts above the ids of 16 TB of WAL.
DO $$
BEGIN
  IF pg_sequence_last_value('pgwarren.event_counter') IS NULL THEN
    BEGIN
      PERFORM pgwarren.lowest_next_id();
      RETURN;
    EXCEPTION WHEN OTHERS THEN
      PERFORM setval('pgwarren.event_counter', greatest(1::bigint << 52,
        (SELECT max(id) FROM pgwarren.event), (SELECT max(id) FROM pgwarren.unrouted_event),
        (SELECT max(id) FROM pgwarren.dead_letter), (SELECT max(id) FROM pgwarren.feed_change)));
    END;
  END IF;

  CREATE OR REPLACE FUNCTION pgwarren.lowest_next_id() RETURNS bigint LANGUAGE sql
  SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
    SELECT pg_sequence_last_value('pgwarren.event_counter') + 1
  $body$;

  -- Unlike nextval, this leaves the session's lastval() alone. The error gives the lock back at once,
  -- and does not undo setval.
  CREATE OR REPLACE FUNCTION pgwarren.next_id() RETURNS bigint LANGUAGE plpgsql
  SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
  DECLARE
    id bigint;
  BEGIN
    LOCK pgwarren.event_counter_lock IN SHARE UPDATE EXCLUSIVE MODE;
    id := setval('pgwarren.event_counter', pg_sequence_last_value('pgwarren.event_counter') + 1);
    RAISE no_data_found;
  EXCEPTION WHEN no_data_found THEN
    RETURN id;
  END $body$;
END $$;
