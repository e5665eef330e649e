-- guard_decoding(): at the end of DDL, gives their triggers back to the tables that it has made unfit for decoding.
-- Under REPLICA IDENTITY FULL, a generated column or a publication's column list would fail the application's
-- next UPDATE. In a restored dump, where nothing is captured, it only ends what decoding needed.
CREATE OR REPLACE FUNCTION pgwarren.guard_decoding(tag text) RETURNS void LANGUAGE plpgsql SET jit = off AS $$
DECLARE
  callers text;
  touched oid[];
  unfit oid;
BEGIN
  GET DIAGNOSTICS callers = PG_CONTEXT;
  IF callers ~ '(put_triggers|start_decoding|stop_decoding)\(regclass' THEN
    RETURN;
  ELSIF tag = 'ALTER TABLE' THEN
    touched := ARRAY(
      WITH RECURSIVE tree (id) AS (
        SELECT objid FROM pg_event_trigger_ddl_commands() WHERE classid = 'pg_class'::regclass
        UNION SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = id)
      TABLE tree);
  ELSE
    touched := ARRAY(SELECT d.rel FROM pgwarren.decoded_tables() d UNION SELECT tgrelid FROM pg_trigger WHERE tgname = 'pgwarren_identity');
  END IF;
  touched := ARRAY(
    SELECT id FROM unnest(touched) id
    WHERE EXISTS (SELECT FROM pgwarren.decoded_tables() d WHERE d.rel = id)
      OR EXISTS (SELECT FROM pg_trigger WHERE (tgrelid, tgname) = (id, 'pgwarren_identity')));
  FOREACH unfit IN ARRAY ARRAY(
    SELECT o.rel FROM pgwarren.wal_obstacles(touched) o
    -- Leaving the publication locks it against other migrations, so this commonest case is left to the publisher.
    -- The table has no mark meanwhile. Replicas copy it in any case, as the new column rewrites it.
    WHERE o.reason <> 'it has a generated column'
      OR EXISTS (SELECT FROM pg_publication p WHERE pubname = 'pgwarren_wal' AND to_jsonb(p) ->> 'pubgencols' = 'n')
    UNION SELECT oid FROM pg_class WHERE oid = ANY (touched) AND relreplident <> 'f' ORDER BY 1)
  LOOP
    BEGIN
      IF pgwarren.is_original() THEN
        PERFORM pgwarren.adjust_capture(unfit);
      END IF;
      PERFORM pgwarren.stop_decoding(unfit, true);
    EXCEPTION WHEN insufficient_privilege THEN
      -- It has passed to an owner whose rights we lack. The publisher reports that it has no capture.
      IF EXISTS (SELECT FROM pgwarren.decoded_tables() d WHERE d.rel = unfit) THEN
        EXECUTE format('ALTER PUBLICATION pgwarren_wal DROP TABLE ONLY %s', unfit::regclass);
      END IF;
    END;
  END LOOP;
END $$;
