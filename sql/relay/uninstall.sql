-- Removes the relay's triggers, functions and tables, with the events and dead letters in them.
-- Application code that still calls pgwarren.emit fails from then on.
DO $$
DECLARE
  handler regprocedure;
BEGIN
  FOR handler IN
    SELECT oid FROM pg_proc
    WHERE pronamespace = to_regnamespace('pgwarren') AND proname ~ '^route_[0-9]+$'
  LOOP
    EXECUTE format('DROP FUNCTION %s CASCADE', handler);
  END LOOP;
END $$;

DROP VIEW IF EXISTS pgwarren.route_status;
DROP FUNCTION IF EXISTS
  pgwarren.emit(text, anyelement), pgwarren.emit(text, text), pgwarren.row_json,
  pgwarren.store_row, pgwarren.watch_table, pgwarren.route_served, pgwarren.register_route,
  pgwarren.adopt_events, pgwarren.drop_route, pgwarren.next_events, pgwarren.remove_events,
  pgwarren.claim_job, pgwarren.fail_event, pgwarren.retry_dead_letters;
DROP TABLE IF EXISTS pgwarren.event, pgwarren.unrouted_event, pgwarren.dead_letter, pgwarren.route;
DROP FUNCTION IF EXISTS pgwarren.next_id, pgwarren.lowest_next_id;
DROP SEQUENCE IF EXISTS pgwarren.event_id_seq;
