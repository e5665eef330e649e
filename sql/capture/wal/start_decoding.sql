-- start_decoding(rel): captures a table from WAL in place of its triggers, if that suits it. No writer is under
-- way while it has the lock, so each change is logged in one way, and replicas copy nothing. The table keeps its
-- TRUNCATE trigger. It has its owner's rights, as adjust_capture has.
-- Writes: log_event.
CREATE OR REPLACE FUNCTION pgwarren.start_decoding(rel regclass) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  earlier text;
  own "char";
BEGIN
  EXECUTE format('LOCK ONLY %s IN SHARE UPDATE EXCLUSIVE MODE', rel);
  earlier := pgwarren.trigger_mark(rel);
  IF earlier IS NULL OR NOT pgwarren.suits_wal(rel) OR NOT EXISTS (TABLE pgwarren.wal_progress)
      OR EXISTS (SELECT FROM pgwarren.decoded_tables() d WHERE d.rel = start_decoding.rel) THEN
    RETURN;
  END IF;
  -- A migration may hold the publication. The table's users do not wait for that.
  EXECUTE format('ALTER PUBLICATION pgwarren_wal ADD TABLE ONLY %1$s; LOCK ONLY %1$s IN ACCESS EXCLUSIVE MODE', rel);
  own := (SELECT relreplident FROM pg_class WHERE oid = rel);
  EXECUTE (
    SELECT string_agg(format('DROP TRIGGER %I ON %s', t.tgname, rel), '; ')
    FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
    WHERE t.tgrelid = rel AND p.pronamespace = 'pgwarren'::regnamespace AND starts_with(p.proname, 'capture_')
      AND t.tgname <> 'pgwarren_truncate_' || rel::oid AND (t.tgname <> 'pgwarren_identity' OR own <> 'f'));
  IF own <> 'f' THEN
    EXECUTE format('ALTER TABLE ONLY %1$s REPLICA IDENTITY FULL;
      CREATE TRIGGER pgwarren_identity AFTER TRUNCATE ON %1$s EXECUTE FUNCTION pgwarren.capture_identity(%2$L)', rel, own);
  END IF;
  INSERT INTO pgwarren.log_event (kind, rel, payload) VALUES ('replaced', rel, earlier || '>' || pgwarren.trigger_mark(rel));
END $$;
