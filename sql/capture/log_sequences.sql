-- log_sequences(after) -> where to go on from, or null at the end. Reads the next 100 watched
-- sequences after this key, since each stays locked until the commit and the server's lock table is
-- small. Each that has moved gets an event with its new state, "last_value is_called". One that is
-- locked or unreadable waits for a later call.
-- Writes: log_event, watched.
DROP FUNCTION IF EXISTS pgwarren.log_sequences();
CREATE OR REPLACE FUNCTION pgwarren.log_sequences(after text) RETURNS text LANGUAGE plpgsql SET lock_timeout = '10ms' AS $$
DECLARE
  page constant int := 100;
  known record;
  seen int := 0;
  state text;
  ids oid[];
  states text[];
BEGIN
  FOR known IN
    SELECT key, id, value FROM pgwarren.watched WHERE key > after AND key LIKE 'sequence:%' ORDER BY key LIMIT page
  LOOP
    after := known.key;
    seen := seen + 1;
    BEGIN
      -- This needs no plan, but is null for a sequence that has yet to give its value.
      state := pg_sequence_last_value(known.id) || ' true';
      IF state IS NULL THEN
        EXECUTE format('SELECT last_value || '' '' || is_called FROM %s', known.id::regclass) INTO state;
      END IF;
      IF state IS DISTINCT FROM known.value THEN
        ids := ids || known.id;
        states := states || state;
      END IF;
    EXCEPTION WHEN lock_not_available OR syntax_error_or_access_rule_violation OR SQLSTATE 'XX000' THEN
      NULL;  -- The last is for one that was dropped.
    END;
  END LOOP;
  IF ids IS NOT NULL THEN
    SET LOCAL lock_timeout = 0;
    UPDATE pgwarren.watched w SET value = u.state FROM unnest(ids, states) u (id, state) WHERE w.key = 'sequence:' || u.id;
    INSERT INTO pgwarren.log_event (kind, rel, payload) SELECT 'sequence', * FROM unnest(ids, states);
    PERFORM pgwarren.ring();
  END IF;
  RETURN CASE WHEN seen = page THEN after END;
END $$;
