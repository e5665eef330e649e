-- log_sequences() -> how many watched sequences have moved. Each gets an event with its new state,
-- "last_value is_called". One that is locked or unreadable waits for a later call.
-- Writes: log_event, watched.
CREATE OR REPLACE FUNCTION pgwarren.log_sequences() RETURNS int LANGUAGE plpgsql SET lock_timeout = '10ms' AS $$
DECLARE
  known record;
  state text;
  ids oid[];
  states text[];
BEGIN
  FOR known IN SELECT id, value FROM pgwarren.watched WHERE key LIKE 'sequence:%' LOOP
    BEGIN
      EXECUTE format('SELECT last_value || '' '' || is_called FROM %s', known.id::regclass) INTO state;
      IF state IS DISTINCT FROM known.value THEN
        ids := ids || known.id;
        states := states || state;
      END IF;
    EXCEPTION WHEN lock_not_available OR syntax_error_or_access_rule_violation THEN
      NULL;
    END;
  END LOOP;
  IF ids IS NULL THEN
    RETURN 0;
  END IF;
  SET LOCAL lock_timeout = 0;
  UPDATE pgwarren.watched w SET value = u.state FROM unnest(ids, states) u (id, state) WHERE w.key = 'sequence:' || u.id;
  INSERT INTO pgwarren.log_event (kind, rel, payload) SELECT 'sequence', * FROM unnest(ids, states);
  PERFORM pgwarren.ring();
  RETURN cardinality(ids);
END $$;
