-- clean_log(passed): forgets the batches up to this one, truncates each segment that holds nothing
-- later, and moves the writers on to an empty segment. It never waits for a lock, so no writer ever
-- queues behind it; a segment with an open transaction in it is left for a later call.
--
-- A physical standby replays the lock of a TRUNCATE, and cancels a pg_dump to get it. Where there is
-- one, records are deleted instead, and autovacuum makes their space reusable.
-- Writes: the segments, log_event, batch, definition, installation.
CREATE OR REPLACE FUNCTION pgwarren.clean_log(passed bigint) RETURNS void LANGUAGE plpgsql
SET enable_seqscan = off AS $$
DECLARE
  horizon pg_snapshot;
  deleted constant pg_snapshot := (SELECT deleted_to FROM pgwarren.installation);
  writing bigint := pg_sequence_last_value('pgwarren.log_segment');
  segment regclass;
  needed boolean;
  vacant int;
  busy int[];
  test constant text := 'SELECT EXISTS (SELECT FROM %1$s WHERE txid >= pg_snapshot_xmax($1))
    OR EXISTS (SELECT FROM %1$s WHERE txid = ANY (ARRAY(SELECT pg_snapshot_xip($1))))';
BEGIN
  PERFORM pgwarren.note_traffic();
  UPDATE pgwarren.installation SET floor = passed WHERE floor < passed;
  IF FOUND THEN
    DELETE FROM pgwarren.definition d USING pgwarren.definition later
    WHERE later.key = d.key AND later.batch > d.batch AND later.batch <= passed;
  END IF;
  SELECT b.snapshot INTO horizon FROM pgwarren.batch b JOIN pgwarren.installation i ON b.number = i.floor;
  IF FOUND THEN
    DELETE FROM pgwarren.batch WHERE number < passed;
    DELETE FROM pgwarren.log_event WHERE txid < pg_snapshot_xmax(horizon) AND pg_visible_in_snapshot(txid, horizon);
  END IF;

  IF NOT pgwarren.has_standby() THEN
    FOR n IN 0..3 LOOP
      CONTINUE WHEN n = writing;
      segment := format('pgwarren.log_%s', n);
      IF pg_relation_size(segment) > 0 AND horizon IS NOT NULL THEN
        EXECUTE format(test, segment) INTO needed USING horizon;
        CONTINUE WHEN needed;
        BEGIN
          EXECUTE format('LOCK %s NOWAIT', segment);
          -- Again under the lock: a late transaction may have committed since.
          EXECUTE format(test, segment) INTO needed USING horizon;
          CONTINUE WHEN needed;
          EXECUTE format('TRUNCATE %s', segment);
        EXCEPTION WHEN lock_not_available THEN
          NULL;
        END;
      ELSIF pg_relation_size(segment) = 0 THEN
        -- Only one that was empty already: this transaction holds the lock on any that it truncated.
        vacant := coalesce(vacant, n);
      END IF;
    END LOOP;
  ELSIF horizon::text <> deleted::text THEN
    busy := ARRAY(SELECT n FROM generate_series(0, 3) n WHERE NOT pgwarren.allow_deletes(n));
    IF busy = '{}' THEN
      FOR n IN 0..3 LOOP
        EXECUTE format('DELETE FROM pgwarren.log_%1$s WHERE txid = ANY (ARRAY(
            SELECT x FROM pg_snapshot_xip($1) x WHERE pg_visible_in_snapshot(x, $2)));
          DELETE FROM pgwarren.log_%1$s
          WHERE txid >= pg_snapshot_xmax($1) AND txid < pg_snapshot_xmax($2) AND pg_visible_in_snapshot(txid, $2)', n)
        USING deleted, horizon;
      END LOOP;
      UPDATE pgwarren.installation SET deleted_to = horizon;
    ELSIF writing = ANY (busy) THEN
      -- The writers might never leave it free.
      vacant := (SELECT min(n) FROM generate_series(0, 3) n WHERE n <> ALL (busy));
    END IF;
  END IF;

  -- The row lock keeps this from lifting a fence that is being set.
  IF vacant IS NOT NULL AND writing >= 0 AND pg_relation_size(format('pgwarren.log_%s', writing)::regclass) > 0 THEN
    PERFORM FROM pgwarren.installation FOR UPDATE;
    PERFORM setval('pgwarren.log_segment', vacant) WHERE pg_sequence_last_value('pgwarren.log_segment') >= 0;
  END IF;
END $$;
